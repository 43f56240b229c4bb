#pragma once

#include <cuda_runtime.h>

#include "core/digits.h"
#include "core/operand.h"
#include "cuda/kernels/accumulators.cuh"
#include "cuda/kernels/grid.cuh"
#include "cuda/kernels/launch.h"

namespace qdot::cuda {

constexpr unsigned kSumThreads = 256;
static_assert(kSumThreads >= kDigitCount, "each digit has a thread to clear and merge it");

// A block's digit after one step of carrying, which keeps the totals small however many pairs there are.
// No term reaches the last digit, so nothing is carried out of it.
__device__ __forceinline__ Word carried(const Word* digits, unsigned digit) {
  const int64_t carry = digit == 0 ? 0 : static_cast<int64_t>(digits[digit - 1]) >> kDigitBits;
  return static_cast<uint32_t>(digits[digit]) + static_cast<Word>(carry);
}

template <Dtype X, Dtype Y, class Accumulator>
__global__ void __launch_bounds__(kSumThreads) sumKernel(Pairs pairs, DevicePlan plan, SumTotals* totals) {
  __shared__ Word digits[kDigitCount];
  __shared__ Precision table[kBinCount];

  // The same for the whole grid, so branching on it costs next to nothing.
  const bool mixed = plan.table != nullptr;
  if (threadIdx.x < kDigitCount) digits[threadIdx.x] = 0;
  if (mixed) {
    for (unsigned bin = threadIdx.x; bin < kBinCount; bin += kSumThreads) table[bin] = plan.table[bin];
  }
  __syncthreads();

  Accumulator accumulator;
  forEachPair<X, Y>(pairs, [&](Operand x, Operand y, uint64_t) {
    if (!hasBin(x, y)) return;
    const Precision precision = mixed ? table[x.exponent + y.exponent - kLowestBin] : plan.highest;
    if (precision != Precision::perforated) accumulator.add(x, y, precision, plan.windowStart, digits);
  });
  accumulator.flush(digits, plan.windowStart);
  __syncthreads();

  if (threadIdx.x < kDigitCount) {
    const Word amount = carried(digits, threadIdx.x);
    if (amount != 0) atomicAdd(&totals->digits[threadIdx.x], amount);
  }
}

}  // namespace qdot::cuda
