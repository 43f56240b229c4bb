#pragma once

#include <algorithm>
#include <cstdint>

#include "core/pages.h"
#include "matrix/matrix.h"

namespace qdot::dense {

// The norm and the grain of each row, which spare a product from reading the row twice.
class RowScales final : public matrix::Form {
 public:
  static uint64_t bytesFor(Elements shape) { return shape.rows * sizeof(cpu::Scale); }

  explicit RowScales(const matrix::Matrix& matrix)
      : host_(matrix.host), elements_(matrix.elements), memory_(bytesFor(elements_)) {}

  cpu::Scale* data() const { return reinterpret_cast<cpu::Scale*>(memory_.data()); }

 private:
  bool buildMore(Deadline deadline) override {
    const uint64_t rows = elements_.rows, perChunk = (1 << 16) / elements_.columns + 1;
    return workUntil(deadline, host_->pool(), nextChunk_, (rows - 1) / perChunk + 1, [&](uint64_t chunk) {
      for (uint64_t row = chunk * perChunk; row < std::min(rows, (chunk + 1) * perChunk); row++)
        data()[row] = host_->kernels().anchored.measure(elements_.row(row), elements_.columns);
    });
  }

  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  const Pages memory_;
  uint64_t nextChunk_ = 0;
};

}  // namespace qdot::dense
