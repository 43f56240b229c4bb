#include "cuda/kernels/dispatch.cuh"
#include "cuda/kernels/open_rows_kernel.cuh"
#include "cuda/kernels/slices_kernel.cuh"
#include "cuda/kernels/sparse_launch.h"
#include "cuda/kernels/steps_kernel.cuh"

namespace qdot::cuda {

cudaError_t launchSlices(Grid grid, const DeviceSlices& matrix, const Operands& operands,
                         const RowEnclosures& sums, OpenRows open) {
  const auto config = configForWarps(matrix.count, kSliceThreads, grid.multiprocessors, grid.stream);
  return cudaLaunchKernelEx(&config, slicesKernel, matrix, operands, sums, open);
}

cudaError_t launchOpenRows(Grid grid, const DeviceSlices& matrix, const double* x, double* values,
                           OpenRows open) {
  // The host does not know how many rows are open, and most often none is.
  const auto config = configForWarps(matrix.count, kWarpSize, grid.multiprocessors, grid.stream);
  return cudaLaunchKernelEx(&config, openRowsKernel, matrix, x, values, open);
}

template <class Operation>
cudaError_t launchEach(Grid grid, const Operation& operation, uint64_t size, StepTotals* totals) {
  const uint64_t warps = size / (kWarpSize * kFewestPairsPerThread) + 1;
  const auto config = configForWarps(warps, kStepThreads, grid.multiprocessors, grid.stream);
  return cudaLaunchKernelEx(&config, stepsKernel<Operation>, operation, size, totals);
}

template cudaError_t launchEach(Grid, const Step&, uint64_t, StepTotals*);
template cudaError_t launchEach(Grid, const AddScaled&, uint64_t, StepTotals*);
template cudaError_t launchEach(Grid, const Divide&, uint64_t, StepTotals*);
template cudaError_t launchEach(Grid, const Rescale&, uint64_t, StepTotals*);

}  // namespace qdot::cuda
