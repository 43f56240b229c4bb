// The one-pass kernels for the compiler's own vector types.

#include <utility>

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

// Each builds on those above it.
// clang-format off
#include "cpu/simd/doubles_portable-inl.h"
#include "cpu/simd/reader-inl.h"
#include "cpu/simd/anchored-step-inl.h"
#include "cpu/simd/anchored-inl.h"
#include "cpu/simd/anchored-rows-inl.h"
#include "cpu/simd/fine-rows-inl.h"
#include "cpu/simd/blocks-inl.h"
// clang-format on

}  // namespace

const AnchoredKernels kPortableAnchoredKernels = kAnchoredKernels;

}  // namespace qdot::cpu
