#pragma once

#include <cuda_runtime.h>

#include "core/operand.h"
#include "cuda/kernels/grid.cuh"
#include "cuda/kernels/launch.h"

namespace qdot::cuda {

// The counts take 33 KB, so a T4's multiprocessor holds one block, which had better be large.
constexpr unsigned kProfileThreads = 512;
constexpr unsigned kCounters = 2 * kBinCount;
static_assert(uint64_t{kProfileThreads} << kPairsPerThreadLog2 <= UINT32_MAX, "a block's count must fit");

// Most data has a few hot bins, and atomics on one address take turns. So of the lanes that have the same
// counter, the first adds for all. A counter of kCounters stands for none.
__device__ __forceinline__ void countByWarp(unsigned* counts, unsigned counter) {
  const unsigned peers = __match_any_sync(kWholeWarp, counter);
  const unsigned earlierLanes = (1u << threadIdx.x % kWarpSize) - 1;
  if (counter != kCounters && (peers & earlierLanes) == 0) {
    atomicAdd(&counts[counter], static_cast<unsigned>(__popc(peers)));
  }
}

template <Dtype X, Dtype Y>
__global__ void __launch_bounds__(kProfileThreads)
    profileKernel(Pairs pairs, uint64_t origin, ProfileTotals* totals) {
  __shared__ unsigned counts[kCounters];
  __shared__ Word blockNonFinite;

  for (unsigned counter = threadIdx.x; counter < kCounters; counter += kProfileThreads) counts[counter] = 0;
  if (threadIdx.x == 0) blockNonFinite = 0;
  __syncthreads();

  Word nonFinite = 0;
  forEachPair<X, Y>(pairs, [&](Operand x, Operand y, uint64_t index) {
    if (!(x.finite && y.finite) && nonFinite == 0) nonFinite = ~(origin + index);
    const unsigned counter = 2 * (x.exponent + y.exponent - kLowestBin) + (x.negative != y.negative);
    countByWarp(counts, hasBin(x, y) ? counter : kCounters);
  });
  if (nonFinite != 0) atomicMax(&blockNonFinite, nonFinite);
  __syncthreads();

  for (unsigned counter = threadIdx.x; counter < kCounters; counter += kProfileThreads) {
    if (counts[counter] != 0) atomicAdd(&totals->counts[counter], Word{counts[counter]});
  }
  if (threadIdx.x == 0 && blockNonFinite != 0) atomicMax(&totals->nonFiniteComplement, blockNonFinite);
}

}  // namespace qdot::cuda
