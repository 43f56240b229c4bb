#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>

#include "core/matrix_elements.h"
#include "cuda/kernels/sparse_launch.h"

namespace qdot::cuda {

// How a matrix lies on a device: the four arrays of DeviceSlices, end to end. The host keeps no copy of them.
class SliceLayout {
 public:
  using Send = std::function<void(size_t offset, std::span<const std::byte> bytes)>;

  // It reads the rows' lengths. The elements must outlive it.
  explicit SliceLayout(const Elements& elements);

  size_t bytes() const { return firstStepsAt() + (count_ + 1) * sizeof(uint32_t); }
  // Gives all the bytes, in pieces of about `pieceBytes`.
  void write(size_t pieceBytes, const Send& send) const;
  DeviceSlices at(const std::byte* onDevice) const;

 private:
  size_t columnsAt() const { return steps_ * kSliceLanes * sizeof(double); }
  size_t rowsAt() const { return columnsAt() + steps_ * kSliceLanes * sizeof(uint32_t); }
  size_t firstStepsAt() const { return rowsAt() + count_ * kSliceLanes * sizeof(uint32_t); }

  const Elements elements_;
  uint64_t steps_ = 0, count_ = 0, longCount_ = 0;
};

}  // namespace qdot::cuda
