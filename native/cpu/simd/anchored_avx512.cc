// The one-pass kernels for AVX-512 F, BW and DQ.

#include <immintrin.h>
#include <utility>

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

// Each builds on those above it.
// clang-format off
#include "cpu/simd/doubles_avx512-inl.h"
#include "cpu/simd/reader-inl.h"
#include "cpu/simd/anchored-step-inl.h"
#include "cpu/simd/anchored-inl.h"
#include "cpu/simd/anchored-rows-inl.h"
#include "cpu/simd/fine-rows-inl.h"
#include "cpu/simd/blocks-inl.h"
// clang-format on

}  // namespace

const AnchoredKernels kAvx512AnchoredKernels = kAnchoredKernels;

}  // namespace qdot::cpu
