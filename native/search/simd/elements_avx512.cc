// The element kernels for AVX-512.

#include <immintrin.h>

#include "search/kernels.h"

namespace qdot::search {
namespace {

using cpu::kBlockPairs;
#include "cpu/simd/doubles_avx512-inl.h"
// These build on its operations.
#include "cpu/simd/reader-inl.h"
#include "search/simd/score-inl.h"
#include "search/simd/split-inl.h"
#include "search/simd/subtract-inl.h"

}  // namespace

const ElementKernels kAvx512Elements = {split, subtract, roundScores};

}  // namespace qdot::search
