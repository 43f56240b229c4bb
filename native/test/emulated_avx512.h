#pragma once

// Lets the AVX-512 kernels run unchanged on a processor that has only AVX2.

#include <immintrin.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

// Older releases of SIMDe give this alias four parameters, and lack the next two.
#undef _mm512_madd_epi16
#define _mm512_madd_epi16 simde_mm512_madd_epi16
#undef _mm512_cvtps_pd
#define _mm512_cvtps_pd(floats) __builtin_convertvector(floats, __m512d)
#undef _mm512_shuffle_ps
#define _mm512_shuffle_ps(a, b, order) emulatedShuffle(a, b, order)

static inline __m512 emulatedShuffle(__m512 a, __m512 b, int order) {
  __m512 shuffled{};
  for (int lane = 0; lane < 16; lane++) {
    const int source = lane / 4 * 4 + (order >> (lane % 4 * 2) & 3);
    shuffled[lane] = lane % 4 < 2 ? a[source] : b[source];
  }
  return shuffled;
}
