// Reading and multiplying lanes of doubles in AVX2 with FMA and F16C.

constexpr int kLanes = 4;
#include "cpu/simd/lanes-inl.h"

QDOT_KERNEL_INLINE __m128i loadShorts(const std::byte* from) {
  return _mm_cvtsi64_si128(loadUnaligned<int64_t>(from));
}

QDOT_KERNEL_INLINE Doubles widenFloat32(const std::byte* from) {
  return _mm256_cvtps_pd(loadUnaligned<__m128>(from));
}

QDOT_KERNEL_INLINE Doubles widenFloat16(const std::byte* from) {
  return _mm256_cvtps_pd(_mm_cvtph_ps(loadShorts(from)));
}

QDOT_KERNEL_INLINE Doubles widenBfloat16(const std::byte* from) {
  return _mm256_cvtps_pd(__m128(_mm_unpacklo_epi16(_mm_setzero_si128(), loadShorts(from))));
}

constexpr bool kHasFma = true;

QDOT_KERNEL_INLINE Doubles fusedMultiplyAdd(Doubles a, Doubles b, Doubles c) {
  return _mm256_fmadd_pd(a, b, c);
}

QDOT_KERNEL_INLINE Doubles addExactProduct(Doubles to, Doubles a, Doubles b) {
  return _mm256_fmadd_pd(a, b, to);
}

QDOT_KERNEL_INLINE Doubles subtractExactProduct(Doubles from, Doubles a, Doubles b) {
  return _mm256_fnmadd_pd(a, b, from);
}

QDOT_KERNEL_INLINE Doubles productError(Doubles x, Doubles y, Doubles product) {
  return _mm256_fmsub_pd(x, y, product);
}

QDOT_KERNEL_INLINE bool isAnyNan(Doubles lanes) { return _mm256_movemask_pd(Doubles(lanes != lanes)) != 0; }

// pairAt(lane) gives that lane and the next.
template <class PairAt>
QDOT_KERNEL_INLINE Doubles joinPairs(PairAt pairAt) {
  return _mm256_set_m128d(pairAt(2), pairAt(0));
}
