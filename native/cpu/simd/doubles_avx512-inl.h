// Reading and multiplying lanes of doubles in AVX-512 F, BW and DQ.

constexpr int kLanes = 8;
#include "cpu/simd/lanes-inl.h"

QDOT_KERNEL_INLINE Doubles widen(__m256 floats) { return Doubles(_mm512_cvtps_pd(floats)); }

QDOT_KERNEL_INLINE Doubles widenFloat32(const std::byte* from) { return widen(loadUnaligned<__m256>(from)); }

QDOT_KERNEL_INLINE Doubles widenFloat16(const std::byte* from) {
  return widen(_mm256_cvtph_ps(loadUnaligned<__m128i>(from)));
}

QDOT_KERNEL_INLINE Doubles widenBfloat16(const std::byte* from) {
  return widen(__m256(_mm256_slli_epi32(_mm256_cvtepu16_epi32(loadUnaligned<__m128i>(from)), 16)));
}

constexpr bool kHasFma = true;

QDOT_KERNEL_INLINE Doubles fusedMultiplyAdd(Doubles a, Doubles b, Doubles c) {
  return _mm512_fmadd_pd(a, b, c);
}

QDOT_KERNEL_INLINE Doubles addExactProduct(Doubles to, Doubles a, Doubles b) {
  return _mm512_fmadd_pd(a, b, to);
}

QDOT_KERNEL_INLINE Doubles subtractExactProduct(Doubles from, Doubles a, Doubles b) {
  return _mm512_fnmadd_pd(a, b, from);
}

QDOT_KERNEL_INLINE Doubles productError(Doubles x, Doubles y, Doubles product) {
  return _mm512_fmsub_pd(x, y, product);
}

QDOT_KERNEL_INLINE bool isAnyNan(Doubles lanes) {
  return _mm512_cmp_pd_mask(lanes, lanes, _CMP_UNORD_Q) != 0;
}

// pairAt(lane) gives that lane and the next.
template <class PairAt>
QDOT_KERNEL_INLINE Doubles joinPairs(PairAt pairAt) {
  return Doubles(_mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_set_m128d(pairAt(2), pairAt(0))),
                                    _mm256_set_m128d(pairAt(6), pairAt(4)), 1));
}
