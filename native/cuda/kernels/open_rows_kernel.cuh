#pragma once

// Sums the rows that the rounding test left open, exactly and in integers, so that a solver never has to
// fetch its vectors for them. A block of one warp takes a row.

#include <cuda_runtime.h>

#include <cstring>

#include "cuda/kernels/accumulators.cuh"
#include "cuda/kernels/float64.cuh"
#include "cuda/kernels/grid.cuh"
#include "cuda/kernels/sparse_launch.h"

namespace qdot::cuda {

// Leaves the sum's magnitude in the low words, and gives whether it is negative.
__device__ __forceinline__ bool carryToMagnitude(BlockSum& sum) {
  int64_t carry = 0;
  QDOT_UNROLL_BY(1)
  for (int digit = 0; digit < kDigitCount; digit++) {
    carry += static_cast<int64_t>(Word{sum.high[digit]} << kDigitBits | sum.low[digit]);
    sum.low[digit] = static_cast<unsigned>(carry);
    carry >>= kDigitBits;
  }
  if (carry >= 0) return false;
  bool addsOne = true;
  QDOT_UNROLL_BY(1)
  for (unsigned& word : sum.low) {
    word = ~word + addsOne;
    addsOne = addsOne && word == 0;
  }
  return true;
}

// The bits of the nearest float64, ties to even. Bits are counted from the sum's lowest.
__device__ __forceinline__ Word roundMagnitude(const unsigned (&words)[kDigitCount]) {
  constexpr int kLeastFloat64Bit = -1074 - kLowestBit;
  int top = kDigitCount - 1, bottom = 0;
  while (top >= 0 && words[top] == 0) top--;
  if (top < 0) return 0;
  while (words[bottom] == 0) bottom++;
  const int fullLast = top * kDigitBits + 63 - leadingZeros(words[top]) - (kDoubleBits - 1);
  const int last = fullLast > kLeastFloat64Bit ? fullLast : kLeastFloat64Bit;
  const int first = (last - 1) / kDigitBits, shift = (last - 1) % kDigitBits;
  const Uint128 window = Uint128{words[first + 2]} << 64 | Word{words[first + 1]} << 32 | words[first];
  const auto halves = static_cast<Word>(window >> shift);
  const bool isBeyondHalf = bottom < first || (words[first] & ((1u << shift) - 1)) != 0;
  const bool goesUp = (halves & 1) && (isBeyondHalf || (halves & 2));
  // The significand's leading bit, and any carry out of it, add to the exponent's field.
  const Word bits = (static_cast<Word>(last - kLeastFloat64Bit) << 52) + halves / 2 + goesUp;
  return bits < kInfinityBits ? bits : kInfinityBits;
}

__global__ void __launch_bounds__(kWarpSize)
    openRowsKernel(DeviceSlices matrix, const double* x, double* values, OpenRows open) {
  __shared__ BlockSum sum;
  for (Word index = blockIdx.x; index < open.totals->openRows; index += gridDim.x) {
    for (unsigned digit = threadIdx.x; digit < kDigitCount; digit += kWarpSize)
      sum.low[digit] = sum.high[digit] = 0;
    __syncthreads();

    const uint32_t place = open.places[index], slice = place / kWarpSize;
    const uint64_t stride = slice < matrix.longCount ? 1 : kWarpSize;
    const uint64_t first = uint64_t{matrix.firstSteps[slice]} * kWarpSize + place % kWarpSize,
                   end = uint64_t{matrix.firstSteps[slice + 1]} * kWarpSize;
    for (uint64_t at = first + threadIdx.x * stride; at < end; at += kWarpSize * stride) {
      const Operand entry = decode<Dtype::float64>(bitsOf(matrix.values[at])),
                    element = decode<Dtype::float64>(bitsOf(x[matrix.columns[at]]));
      if (hasBin(entry, element)) sum.add(termOf(entry, element, Precision::quad));
    }
    __syncthreads();

    if (threadIdx.x == 0) {
      const bool isNegative = carryToMagnitude(sum);
      const Word magnitude = roundMagnitude(sum.low);
      const Word bits = isNegative && magnitude != 0 ? kSignBit | magnitude : magnitude;
      memcpy(values + matrix.rows[place], &bits, sizeof bits);
      atomicMax(&open.totals->largest, magnitude);
    }
    __syncthreads();
  }
}

}  // namespace qdot::cuda
