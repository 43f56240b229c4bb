#include "cuda/kernels/dispatch.cuh"
#include "cuda/kernels/launch.h"
#include "cuda/kernels/profile_kernel.cuh"

namespace qdot::cuda {

cudaError_t launchProfile(const Launch& launch, uint64_t origin, ProfileTotals* totals) {
  const cudaLaunchConfig_t config = configFor(launch, kProfileThreads);
  return withDtypes(launch.pairs, [&](auto x, auto y, Pairs pairs) {
    return cudaLaunchKernelEx(&config, profileKernel<decltype(x)::value, decltype(y)::value>, pairs, origin,
                              totals);
  });
}

}  // namespace qdot::cuda
