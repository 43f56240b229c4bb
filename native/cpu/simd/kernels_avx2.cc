// The kernels for AVX2 with FMA and F16C.

#include <immintrin.h>

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

#include "cpu/simd/doubles_avx2-inl.h"

QDOT_KERNEL_INLINE Heads packHeads(Bits a, Bits b, Bits c, Bits d) {
  constexpr int kHighHalves = _MM_SHUFFLE(3, 1, 3, 1);
  const auto first = __m256i(_mm256_shuffle_ps(__m256(a), __m256(b), kHighHalves));
  const auto second = __m256i(_mm256_shuffle_ps(__m256(c), __m256(d), kHighHalves));
  return Heads(_mm256_blend_epi16(_mm256_srli_epi32(first, 16), second, 0xaa));
}

QDOT_KERNEL_INLINE uint16_t lowestLane(Heads heads) {
  const __m128i folded =
      _mm_min_epu16(_mm256_castsi256_si128(__m256i(heads)), _mm256_extracti128_si256(__m256i(heads), 1));
  return static_cast<uint16_t>(_mm_cvtsi128_si32(_mm_minpos_epu16(folded)));
}

QDOT_KERNEL_INLINE Bits pickBytes(Bits from, Bits places) {
  return Bits(_mm256_shuffle_epi8(__m256i(from), __m256i(places)));
}

QDOT_KERNEL_INLINE Bits sumOfBytes(Bits bytes) { return Bits(_mm256_sad_epu8(__m256i(bytes), __m256i{})); }

QDOT_KERNEL_INLINE Ints multiplyDigits(Ints a, Ints b) {
  return Ints(_mm256_madd_epi16(__m256i(a), __m256i(b)));
}

#include "cpu/simd/x86-inl.h"

#include "cpu/simd/kernels-inl.h"

}  // namespace

const Kernels kAvx2Kernels = kernelsWith(kAvx2AnchoredKernels, kAvx2SparseKernels);

}  // namespace qdot::cpu
