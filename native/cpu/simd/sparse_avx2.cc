// The sparse kernels for AVX2 with FMA and F16C.

#include <immintrin.h>

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

// Each builds on those above it.
// clang-format off
#include "cpu/simd/doubles_avx2-inl.h"
#include "cpu/simd/anchored-step-inl.h"
#include "cpu/simd/sparse-inl.h"
#include "cpu/simd/steps-inl.h"
// clang-format on

}  // namespace

const SparseKernels kAvx2SparseKernels = {multiplyWindow, step, addScaled, largestMagnitude};

}  // namespace qdot::cpu
