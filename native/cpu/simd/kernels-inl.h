// Every kernel, for an includer that has defined the operations of one instruction set.
// kernels_portable.cc says what each operation does.

#include "cpu/simd/reader-inl.h"
#include "cpu/simd/scan-inl.h"
#include "cpu/simd/sum-inl.h"

constexpr Kernels kKernels = {scan, sum};
