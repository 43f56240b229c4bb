// The kernels for AVX-512 F, BW and DQ.

#include <immintrin.h>

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

#include "cpu/simd/doubles_avx512-inl.h"

QDOT_KERNEL_INLINE Heads packHeads(Bits a, Bits b, Bits c, Bits d) {
  constexpr int kHighHalves = _MM_SHUFFLE(3, 1, 3, 1);
  const auto first = __m512i(_mm512_shuffle_ps(__m512(a), __m512(b), kHighHalves));
  const auto second = __m512i(_mm512_shuffle_ps(__m512(c), __m512(d), kHighHalves));
  // Moves the high word of each of first's lanes into the low word of second's.
  const __m512i highWords = _mm512_set4_epi32(0x0f0e, 0x0b0a, 0x0706, 0x0302);
  return Heads(_mm512_mask_shuffle_epi8(second, 0x3333333333333333, first, highWords));
}

QDOT_KERNEL_INLINE uint16_t lowestLane(Heads heads) {
  const __m256i half =
      _mm256_min_epu16(_mm512_castsi512_si256(__m512i(heads)), _mm512_extracti64x4_epi64(__m512i(heads), 1));
  const __m128i quarter = _mm_min_epu16(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
  return static_cast<uint16_t>(_mm_cvtsi128_si32(_mm_minpos_epu16(quarter)));
}

QDOT_KERNEL_INLINE Bits pickBytes(Bits from, Bits places) {
  return Bits(_mm512_shuffle_epi8(__m512i(from), __m512i(places)));
}

QDOT_KERNEL_INLINE Bits sumOfBytes(Bits bytes) { return Bits(_mm512_sad_epu8(__m512i(bytes), __m512i{})); }

QDOT_KERNEL_INLINE Ints multiplyDigits(Ints a, Ints b) {
  return Ints(_mm512_madd_epi16(__m512i(a), __m512i(b)));
}

#include "cpu/simd/x86-inl.h"

#include "cpu/simd/kernels-inl.h"

}  // namespace

const Kernels kAvx512Kernels = kernelsWith(kAvx512AnchoredKernels, kAvx512SparseKernels);

}  // namespace qdot::cpu
