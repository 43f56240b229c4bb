// The sparse kernels for AVX-512 F, BW and DQ.

#include <immintrin.h>

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

// Each builds on those above it.
// clang-format off
#include "cpu/simd/doubles_avx512-inl.h"
#include "cpu/simd/anchored-step-inl.h"
#include "cpu/simd/sparse-inl.h"
#include "cpu/simd/steps-inl.h"
// clang-format on

}  // namespace

const SparseKernels kAvx512SparseKernels = {multiplyWindow, step, addScaled, largestMagnitude};

}  // namespace qdot::cpu
