// Vector types, given kLanes.
//
// Like every -inl.h file, this is included in an unnamed namespace, once per instruction set, and calls
// no inline function from outside it: the linker could keep an AVX-512 copy of one for every caller.

using Doubles = double __attribute__((vector_size(8 * kLanes)));
using Pair = double __attribute__((vector_size(16)));
using Bits = uint64_t __attribute__((vector_size(8 * kLanes)));
using Longs = int64_t __attribute__((vector_size(8 * kLanes)));
using Ints = int32_t __attribute__((vector_size(8 * kLanes)));
// The top 16 bits of 4 · kLanes doubles: sign, exponent and four bits of fraction.
using Heads = uint16_t __attribute__((vector_size(8 * kLanes)));

constexpr int kCacheLine = 64;

#define QDOT_KERNEL_INLINE [[gnu::always_inline]] inline
#define QDOT_INLINE_LAMBDA __attribute__((always_inline))

template <class V>
QDOT_KERNEL_INLINE V loadUnaligned(const void* from) {
  V value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

QDOT_KERNEL_INLINE uint64_t sumOfLanes(Bits lanes) {
  uint64_t sum = 0;
  for (int lane = 0; lane < kLanes; lane++) sum += lanes[lane];
  return sum;
}

template <class V>
QDOT_KERNEL_INLINE V lanewiseMin(V a, V b) {
  return a < b ? a : b;
}

template <class V>
QDOT_KERNEL_INLINE V lanewiseMax(V a, V b) {
  return a > b ? a : b;
}
