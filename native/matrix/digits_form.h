#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "core/narrow_rows.h"
#include "core/pages.h"
#include "matrix/backend_copies.h"
#include "matrix/matrix.h"
#include "matrix/narrowing.h"

namespace qdot::matrix {

// All that a product derives from a matrix: its rows at 16 and 32 bits, with their norms and scales. There
// must be at least one row, and from 1 to kMaxColumns columns.
class DigitsForm final : public Form {
 public:
  // The memory that it takes, which is never more than the elements do.
  static uint64_t bytesFor(Elements shape) { return Layout(shape).bytes; }
  static Width widestFor(Elements shape) { return Layout(shape).widest; }

  explicit DigitsForm(const Matrix& matrix);

  cpu::CpuBackend& host() const { return *host_; }
  BackendCopies<RowSummer>& summers() { return summers_; }
  uint64_t columns() const { return elements_.columns; }
  Vector row(uint64_t index) const { return elements_.row(index); }
  cpu::Scale scale(uint64_t index) const {
    return scales_ ? scales_[index] : measure_(row(index), columns());
  }
  // Gives `end` if there is none before it.
  uint64_t firstRowOfZeros(uint64_t first, uint64_t end) const;
  Width widest() const { return layout_.widest; }
  // Call these two only where the matrix has a narrow form.
  const RowNorms& norms(uint64_t row) const { return allNorms()[row]; }
  NarrowRows narrowRows() const { return {{plane(0), plane(1)}, rows(), layout_.stride}; }
  uint64_t rows() const { return elements_.rows; }

 private:
  // The derived memory holds the planes of digits, then the rows' norms, then their scales.
  struct Layout {
    explicit Layout(Elements shape);

    uint64_t stride, planeBytes, scalesAt = 0, bytes = 0;
    Width widest = Width::none;
  };

  bool buildMore(Deadline deadline) override;
  int16_t* plane(int index) const;
  RowNorms* allNorms() const;
  void deriveRow(uint64_t index);

  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  const Layout layout_;
  const Pages derived_;
  const decltype(cpu::AnchoredKernels::measure) measure_;
  // This is null where the rows are too short to leave room for their scales.
  cpu::Scale* const scales_;
  std::atomic<bool> hasRowOfZeros_{false};
  uint64_t nextChunk_ = 0;
  BackendCopies<RowSummer> summers_;
};

}  // namespace qdot::matrix
