#include "cuda/kernels/dispatch.cuh"
#include "cuda/kernels/launch.h"
#include "cuda/kernels/rows_kernel.cuh"

namespace qdot::cuda {

cudaError_t launchRows(const RowTile& tile, int multiprocessors, cudaStream_t stream) {
  const uint64_t blocks = (tile.rows * segmentsIn(tile.columns) + kWarpsPerRowBlock - 1) / kWarpsPerRowBlock;
  cudaLaunchConfig_t config{};
  config.gridDim = dim3(static_cast<unsigned>(std::min(blocks, kBlocksPerMultiprocessor * multiprocessors)));
  config.blockDim = dim3(kRowThreads);
  config.stream = stream;
  return cudaLaunchKernelEx(&config, rowsKernel, tile);
}

}  // namespace qdot::cuda
