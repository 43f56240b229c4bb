#pragma once

// Tests on a float64's bits. They use the integer units, of which a T4 has 32 for each float64 one.

#include <cuda_runtime.h>

#include <cstring>

#include "cuda/kernels/launch.h"

namespace qdot::cuda {

constexpr Word kSignBit = Word{1} << 63, kInfinityBits = Word{0x7ff} << 52;

__device__ __forceinline__ Word bitsOf(double value) {
  Word bits;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

__device__ __forceinline__ Word magnitudeBitsOf(double value) { return bitsOf(value) & ~kSignBit; }

}  // namespace qdot::cuda
