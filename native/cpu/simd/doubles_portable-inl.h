// Reading and multiplying lanes of doubles in the compiler's own vector types.

constexpr int kLanes = 2;
#include "cpu/simd/lanes-inl.h"

using Floats = float __attribute__((vector_size(4 * kLanes)));
using Words = uint32_t __attribute__((vector_size(4 * kLanes)));
using Shorts = uint16_t __attribute__((vector_size(2 * kLanes)));

QDOT_KERNEL_INLINE Doubles widenFloat32(const std::byte* from) {
  return __builtin_convertvector(loadUnaligned<Floats>(from), Doubles);
}

QDOT_KERNEL_INLINE Doubles widenBfloat16(const std::byte* from) {
  return __builtin_convertvector(Floats(__builtin_convertvector(loadUnaligned<Shorts>(from), Words) << 16),
                                 Doubles);
}

QDOT_KERNEL_INLINE Doubles widenFloat16(const std::byte* from) {
  const Words bits = __builtin_convertvector(loadUnaligned<Shorts>(from), Words);
  const Words magnitude = bits & 0x7fff;
  // A subnormal is read as if it had the lowest exponent and a leading 1, which is then taken off.
  const Words rebiased = (magnitude << 13) + ((127 - 15) << 23);
  const Words finite = magnitude < 0x400 ? Words(Floats(rebiased + (1 << 23)) - 0x1p-14f) : rebiased;
  const Words widened = magnitude < 0x7c00 ? finite : finite | 0x7f800000;
  return __builtin_convertvector(Floats(widened | (bits >> 15 << 31)), Doubles);
}

#ifdef __FP_FAST_FMA
constexpr bool kHasFma = true;
#else
constexpr bool kHasFma = false;
#endif

// a · b + c with one rounding. It is slow unless kHasFma.
QDOT_KERNEL_INLINE Doubles fusedMultiplyAdd(Doubles a, Doubles b, Doubles c) {
  return Doubles{__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
}

// a · b is exact, so these give the same bits fused or not.
QDOT_KERNEL_INLINE Doubles addExactProduct(Doubles to, Doubles a, Doubles b) { return to + a * b; }
QDOT_KERNEL_INLINE Doubles subtractExactProduct(Doubles from, Doubles a, Doubles b) { return from - a * b; }

// Exactly x · y − product, where product is x · y rounded.
QDOT_KERNEL_INLINE Doubles productError(Doubles x, Doubles y, Doubles product) {
#ifdef __FP_FAST_FMA
  return Doubles{__builtin_fma(x[0], y[0], -product[0]), __builtin_fma(x[1], y[1], -product[1])};
#else
  // Dekker's product, from halves of 26 bits.
  constexpr double kSplitter = 0x1p27 + 1;
  const Doubles highX = x * kSplitter - (x * kSplitter - x), lowX = x - highX;
  const Doubles highY = y * kSplitter - (y * kSplitter - y), lowY = y - highY;
  return highX * highY - product + highX * lowY + lowX * highY + lowX * lowY;
#endif
}

QDOT_KERNEL_INLINE bool isAnyNan(Doubles lanes) { return __builtin_isunordered(lanes[0], lanes[1]); }

// pairAt(lane) gives that lane and the next.
template <class PairAt>
QDOT_KERNEL_INLINE Doubles joinPairs(PairAt pairAt) {
  return pairAt(0);
}
