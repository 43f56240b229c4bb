// What AVX2 and AVX-512 do alike, given pickBytes, which looks bytes up within each 16, and sumOfBytes.

#define QDOT_COUNTS_BY_SLICES

QDOT_KERNEL_INLINE Bits inEvery16Bytes(uint64_t low, uint64_t high) {
  Bits pattern{};
#pragma GCC unroll 8
  for (int lane = 0; lane < kLanes; lane++) pattern[lane] = lane % 2 ? high : low;
  return pattern;
}

// The number of set bits in each byte, whose high nibble is 0.
QDOT_KERNEL_INLINE Bits nibbleCounts(Bits nibbles) {
  return pickBytes(inEvery16Bytes(0x0302020102010100, 0x0403030203020201), nibbles);
}

// packHeads leaves each 16 bytes in the order a0 c0 a1 c1 b0 d0 b1 d1. A place of 0x80 gives a zero.
QDOT_KERNEL_INLINE Doubles unpackHeads(Heads heads, int quarter) {
  const auto places = [](uint64_t head) { return (2 * head + 1) << 56 | 2 * head << 48 | 0x808080808080; };
  const int first = quarter % 2 * 4 + quarter / 2;
  return Doubles(pickBytes(Bits(heads), inEvery16Bytes(places(first), places(first + 2))));
}

QDOT_KERNEL_INLINE Doubles whereNegative(Doubles sign, Doubles value) {
  return Longs(sign) < 0 ? value : Doubles{};
}
