#pragma once

#include <cstddef>
#include <memory>

#include "core/sparse_rows.h"
#include "cuda/pass.h"
#include "cuda/resident_copy.h"
#include "cuda/slice_layout.h"

namespace qdot::cuda {

class DeviceSparseRows final : public SparseRows {
 public:
  // The elements must outlive it.
  DeviceSparseRows(Gpu& gpu, const Elements& elements);

  void enclose(const Operands& operands, const RowEnclosures& sums) override;
  std::unique_ptr<DeviceWorkspace> openWorkspace() override;

 private:
  // Uploads the slices if they are not there yet.
  DeviceSlices slices();
  BufferPool::Lease takeRoom(size_t bytes);

  Gpu& gpu_;
  const uint64_t rows_, columns_;
  const SliceLayout layout_;
  ResidentCopy copy_;
};

}  // namespace qdot::cuda
