#pragma once

// How pairs are dealt out to threads.

#include <cuda_runtime.h>

#include <cstdint>
#include <cstring>
#include <type_traits>

#include "core/operand.h"
#include "cuda/kernels/launch.h"

namespace qdot::cuda {

constexpr int kWarpSize = 32;
constexpr unsigned kWholeWarp = 0xffffffffu;

// No thread gets more pairs than this, which is what keeps its accumulators from overflowing.
constexpr int kPairsPerThreadLog2 = 9;

// Consecutive elements, fetched by one load through the read-only cache.
template <Dtype D, int Count>
struct Packet {
  using Bits = typename Format<D>::Bits;
  static constexpr size_t kBytes = Count * sizeof(Bits);
  using Load = std::conditional_t<kBytes == 16, uint4, std::conditional_t<kBytes == 8, Word, unsigned>>;

  Bits elements[Count];

  __device__ __forceinline__ void load(const std::byte* vector, uint64_t index) {
    const Load loaded = __ldg(reinterpret_cast<const Load*>(vector) + index);
    memcpy(elements, &loaded, kBytes);
  }
};

// Calls visit(x, y, index) for each of this thread's pairs, in a grid-stride loop. X is the wider dtype.
// Neighbouring threads load neighbouring packets, of 16 bytes for x. All the threads of a warp make the
// same number of calls, with zeros past the end, so `visit` may use warp operations.
template <Dtype X, Dtype Y, class Visit>
__device__ __forceinline__ void forEachPair(const Pairs& pairs, Visit visit) {
  constexpr int kCount = 16 / bytesPer(X);
  static_assert(bytesPer(X) >= bytesPer(Y) && kPairAlignment % kCount == 0);
  const uint64_t packets = pairs.size / kCount;
  const uint64_t stride = uint64_t{gridDim.x} * blockDim.x;
  const unsigned lane = threadIdx.x % kWarpSize;
  for (uint64_t at = uint64_t{blockIdx.x} * blockDim.x + threadIdx.x; at - lane < packets; at += stride) {
    Packet<X, kCount> x{};
    Packet<Y, kCount> y{};
    if (at < packets) {
      x.load(pairs.x.data, at);
      y.load(pairs.y.data, at);
    }
#ifdef __CUDACC__
#pragma unroll
#endif
    for (int element = 0; element < kCount; element++) {
      visit(decode<X>(x.elements[element]), decode<Y>(y.elements[element]), at * kCount + element);
    }
  }
}

}  // namespace qdot::cuda
