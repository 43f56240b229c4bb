// The element kernels in the compiler's own vector types.

#include "search/kernels.h"

namespace qdot::search {
namespace {

using cpu::kBlockPairs;
#include "cpu/simd/doubles_portable-inl.h"
// These build on its operations.
#include "cpu/simd/reader-inl.h"
#include "search/simd/score-inl.h"
#include "search/simd/split-inl.h"
#include "search/simd/subtract-inl.h"

}  // namespace

const ElementKernels kPortableElements = {split, subtract, roundScores};

}  // namespace qdot::search
