// The kernels of the two passes and of narrow rows, for an includer that has defined the operations of one
// instruction set. kernels_portable.cc and doubles_portable-inl.h say what each operation does.

// Each builds on those above it.
// clang-format off
#include "cpu/simd/reader-inl.h"
#include "cpu/simd/prefetcher-inl.h"
#include "cpu/simd/heads-inl.h"
#include "cpu/simd/irregular-inl.h"
#ifdef QDOT_COUNTS_BY_SLICES
#include "cpu/simd/slices-inl.h"
#endif
#include "cpu/simd/count-inl.h"
#include "cpu/simd/rounding-inl.h"
#include "cpu/simd/sum-inl.h"
#include "cpu/simd/digits-inl.h"
// clang-format on

constexpr Kernels kernelsWith(const AnchoredKernels& anchored, const SparseKernels& sparse) {
  return {count, sum, rescale, sumRows, anchored, sparse};
}
