#pragma once

// A matrix's short rows in the slices of cpu/sparse_kernels.h. A dense matrix's zeros are left out too.

#include <cstdint>
#include <memory>
#include <vector>

#include "core/pages.h"
#include "cpu/sparse_kernels.h"
#include "matrix/backend_copies.h"
#include "matrix/matrix.h"

namespace qdot::sparse {

inline uint64_t windowCount(uint64_t rows) { return (rows + cpu::kWindowRows - 1) / cpu::kWindowRows; }

// Where the slices will lie. Their size follows from the values, and must be known before it can be reserved.
class SlicePlan final : public matrix::Form {
 public:
  static uint64_t bytesFor(const Elements& elements);
  explicit SlicePlan(const matrix::Matrix& matrix);

  // The window after the last gives the end.
  uint64_t windowStart(uint64_t window) const { return windowStarts_[window]; }
  uint64_t sliceBytes() const { return windowStarts_.back(); }
  // The rows that are in no slice, in order.
  const std::vector<uint32_t>& longRows() const { return longRows_; }

 private:
  bool buildMore(Deadline deadline) override;

  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  std::vector<uint64_t> windowStarts_;
  std::vector<uint32_t> longRows_;
  uint64_t nextWindow_ = 0;
};

class Slices final : public matrix::Form {
 public:
  static uint64_t bytesFor(const Elements&, const std::shared_ptr<const SlicePlan>& plan) {
    return plan->sliceBytes();
  }
  Slices(const matrix::Matrix& matrix, std::shared_ptr<const SlicePlan> plan);

  const SlicePlan& plan() const { return *plan_; }
  const std::byte* window(uint64_t index) const { return pages_.data() + plan_->windowStart(index); }

  // A device has slices of its own width, which go when these do. It gives null for the CPU.
  std::shared_ptr<SparseRows> on(const std::shared_ptr<Backend>& backend) const {
    return copies_.on(backend, [&] { return backend->holdSparse(elements_); });
  }
  void forget(const std::shared_ptr<SparseRows>& copy) const { copies_.forget(copy); }

 private:
  bool buildMore(Deadline deadline) override;

  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  const std::shared_ptr<const SlicePlan> plan_;
  Pages pages_;
  mutable matrix::BackendCopies<SparseRows> copies_;
  uint64_t nextWindow_ = 0;
};

}  // namespace qdot::sparse
