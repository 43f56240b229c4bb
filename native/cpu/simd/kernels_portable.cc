// The kernels in the compiler's own vector types: SSE2 on any x86-64, NEON on arm64.

#include "cpu/kernels.h"

namespace qdot::cpu {
namespace {

#include "cpu/simd/doubles_portable-inl.h"

// The top 16 bits of every lane, in any fixed order.
QDOT_KERNEL_INLINE Heads packHeads(Bits a, Bits b, Bits c, Bits d) {
  constexpr uint64_t kHead = uint64_t{0xffff} << 48;
  return Heads(a >> 48 | (b & kHead) >> 32 | (c & kHead) >> 16 | (d & kHead));
}

QDOT_KERNEL_INLINE uint16_t lowestLane(Heads heads) {
  uint16_t lowest = heads[0];
  for (int lane = 1; lane < 4 * kLanes; lane++) lowest = heads[lane] < lowest ? heads[lane] : lowest;
  return lowest;
}

// The heads that packHeads took from its argument number `quarter`, back in their lanes, with zeros below.
QDOT_KERNEL_INLINE Doubles unpackHeads(Heads heads, int quarter) {
  return Doubles(Bits(heads) >> 16 * quarter << 48);
}

// `value` in the lanes whose sign bit is set in `sign`, and zero in the others.
QDOT_KERNEL_INLINE Doubles whereNegative(Doubles sign, Doubles value) {
  return Doubles(Bits(value) & -(Bits(sign) >> 63));
}

// Each lane holds two 16-bit digits, and gets the sum of their two products.
QDOT_KERNEL_INLINE Ints multiplyDigits(Ints a, Ints b) {
  return (a << 16 >> 16) * (b << 16 >> 16) + (a >> 16) * (b >> 16);
}

#include "cpu/simd/kernels-inl.h"

}  // namespace

const Kernels kPortableKernels = kernelsWith(kPortableAnchoredKernels, kPortableSparseKernels);

}  // namespace qdot::cpu
