// The sparse kernels for the compiler's own vector types.

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

// Each builds on those above it.
// clang-format off
#include "cpu/simd/doubles_portable-inl.h"
#include "cpu/simd/anchored-step-inl.h"
#include "cpu/simd/sparse-inl.h"
#include "cpu/simd/steps-inl.h"
// clang-format on

}  // namespace

const SparseKernels kPortableSparseKernels = {multiplyWindow, step, addScaled, largestMagnitude};

}  // namespace qdot::cpu
