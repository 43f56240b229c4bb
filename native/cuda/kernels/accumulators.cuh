#pragma once

// Exact partial sums: a thread's in registers, a block's in shared memory.

#include <cuda_runtime.h>

#include "core/digits.h"
#include "core/term.h"
#include "cuda/kernels/grid.cuh"
#include "cuda/kernels/launch.h"

namespace qdot::cuda {

__device__ __forceinline__ void addToDigits(Word* digits, const Term& term) {
  forEachDigit(term, [digits](int digit, int64_t amount) {
    if (amount != 0) atomicAdd(&digits[digit], static_cast<Word>(amount));
  });
}

// A fixed-point sum in two's complement, of pieces of at most 2^kPieceBits from the bins of the window.
class WindowSum {
 public:
  static constexpr int kPieceBits = 53;

  __device__ __forceinline__ void add(uint64_t piece, bool negative, unsigned binInWindow) {
    const int64_t amount = negative ? -static_cast<int64_t>(piece) : static_cast<int64_t>(piece);
    // The mask changes nothing, but spares the code for a shift by a whole word.
    sum_ += static_cast<Uint128>(amount) << (binInWindow & 63);
  }

  // Called by the whole warp. `exponent` is that of a piece's lowest bit in the window's lowest bin.
  __device__ __forceinline__ void flush(Word* digits, int exponent) {
    for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
      const Word low = __shfl_xor_sync(kWholeWarp, static_cast<Word>(sum_), distance);
      const Word high = __shfl_xor_sync(kWholeWarp, static_cast<Word>(sum_ >> 64), distance);
      sum_ += Uint128{high} << 64 | low;
    }
    const bool negative = (sum_ >> 127) != 0;
    if (threadIdx.x % kWarpSize == 0) addToDigits(digits, {negative ? 0 - sum_ : sum_, exponent, negative});
  }

 private:
  static constexpr int kWarpSizeLog2 = 5;
  static_assert(kPieceBits + (kWindowBins - 1) + kPairsPerThreadLog2 + kWarpSizeLog2 < 127,
                "a warp's sum must fit");

  Uint128 sum_ = 0;
};

// For `half` and `single` alone: one 32-bit multiplication and one piece to a term.
class NarrowAccumulator {
 public:
  __device__ __forceinline__ void add(Operand x, Operand y, Precision precision, int windowStart,
                                      Word* digits) {
    const uint64_t product = uint64_t{rounded(x, precision)} * rounded(y, precision);
    const int bin = x.exponent + y.exponent;
    const bool negative = x.negative != y.negative;
    const auto binInWindow = static_cast<unsigned>(bin - windowStart);
    if (binInWindow < kWindowBins) {
      sum_.add(product, negative, binInWindow);
    } else {
      addToDigits(digits, {Uint128{product} << (2 * kDropped), bin - kProductFractionBits, negative});
    }
  }

  __device__ __forceinline__ void flush(Word* digits, int windowStart) {
    sum_.flush(digits, windowStart - kProductFractionBits + 2 * kDropped);
  }

 private:
  static constexpr int kDropped = kDoubleBits - kSingleBits;
  static_assert(2 * kDropped < kWindowBins, "the flushed exponent must be that of a product");

  __device__ __forceinline__ static uint32_t rounded(Operand operand, Precision precision) {
    const uint64_t half = roundOff(operand.significand, kDoubleBits - kHalfBits);
    const uint64_t single = roundOff(operand.significand, kDropped);
    return static_cast<uint32_t>((precision == Precision::half ? half : single) >> kDropped);
  }

  WindowSum sum_;
};

// For any precision: a term of up to 2^106 goes in two pieces.
class WideAccumulator {
 public:
  __device__ __forceinline__ void add(Operand x, Operand y, Precision precision, int windowStart,
                                      Word* digits) {
    const Term term = termOf(x, y, precision);
    const auto binInWindow = static_cast<unsigned>(x.exponent + y.exponent - windowStart);
    if (binInWindow < kWindowBins) {
      low_.add(static_cast<uint64_t>(term.magnitude) & ((uint64_t{1} << kSplit) - 1), term.negative,
               binInWindow);
      high_.add(static_cast<uint64_t>(term.magnitude >> kSplit), term.negative, binInWindow);
    } else {
      addToDigits(digits, term);
    }
  }

  __device__ __forceinline__ void flush(Word* digits, int windowStart) {
    low_.flush(digits, windowStart - kProductFractionBits);
    high_.flush(digits, windowStart - kProductFractionBits + kSplit);
  }

 private:
  static constexpr int kSplit = WindowSum::kPieceBits;

  WindowSum low_, high_;
};

}  // namespace qdot::cuda
