// The profile kernel. A bin needs only the operands' top 16 bits, so it works on four times kLanes at once.

constexpr int kHeadLanes = 4 * kLanes;
constexpr uint16_t kHeadExponent = 0x7ff0;
constexpr int kHeadFractionBits = 4;
constexpr uint16_t kHighestRegularHead = (960 + 1023) << kHeadFractionBits;
static_assert(kCountersPerBin == 1 << kHeadFractionBits, "the sign and the copy replace a head's fraction");

template <class R>
QDOT_KERNEL_INLINE Heads headsAt(R reader, int index, uint64_t decrement = 0) {
  return packHeads(Bits(reader.at(index)) - decrement, Bits(reader.at(index + kLanes)) - decrement,
                   Bits(reader.at(index + 2 * kLanes)) - decrement,
                   Bits(reader.at(index + 3 * kLanes)) - decrement);
}

QDOT_KERNEL_INLINE uint16_t highestLane(Heads heads) { return ~lowestLane(~heads); }

// One below a zero's bits is all ones, while a subnormal keeps its zero exponent.
// The smallest normal number is caught too, which only costs time.
template <class R>
bool hasSubnormal(R x, R y) {
  Heads lowest = ~Heads{};
  for (int index = 0; index < kBlockPairs; index += kHeadLanes) {
    lowest = lanewiseMin(lowest, headsAt(x, index, 1) & kHeadExponent);
    lowest = lanewiseMin(lowest, headsAt(y, index, 1) & kHeadExponent);
  }
  return lowestLane(lowest) == 0;
}

template <class R>
BlockSummary scanBlock(R x, R y, uint16_t* keys, const uint16_t* earlierKeys, uint32_t* counters) {
  Heads copy{};
  for (int lane = 0; lane < kHeadLanes; lane++) copy[lane] = lane % kCounterCopies;
  Heads lowestSum = ~Heads{}, highestSum{}, highestOperand{}, anyZero{};

  for (int index = 0; index < kBlockPairs; index += kHeadLanes) {
    x.prefetch(index, kHeadLanes);
    y.prefetch(index, kHeadLanes);
    const Heads headX = headsAt(x, index), headY = headsAt(y, index);
    const Heads exponentX = headX & kHeadExponent, exponentY = headY & kHeadExponent;
    const Heads zero = Heads(lanewiseMin(exponentX, exponentY) == 0);
    const Heads sum = (exponentX + exponentY) & ~zero;
    const Heads key = sum | (((headX ^ headY) >> 12) & kCounterCopies) | copy;
    __builtin_memcpy(keys + index, &key, sizeof key);

    lowestSum = lanewiseMin(lowestSum, sum | zero);
    highestSum = lanewiseMax(highestSum, sum);
    highestOperand = lanewiseMax(highestOperand, lanewiseMax(exponentX, exponentY));
    anyZero |= zero;

#pragma GCC unroll 32
    for (int lane = 0; lane < kHeadLanes; lane++) counters[earlierKeys[index + lane]]++;
  }

  const bool subnormal = R::kMayBeFloat64 && highestLane(anyZero) != 0 && hasSubnormal(x, y);
  return {static_cast<int16_t>((lowestLane(lowestSum) >> kHeadFractionBits) - kBinBias),
          static_cast<int16_t>((highestLane(highestSum) >> kHeadFractionBits) - kBinBias),
          !subnormal && highestLane(highestOperand) <= kHighestRegularHead};
}

BlockSummary scan(Vector x, Vector y, uint16_t* keys, const uint16_t* earlierKeys, uint32_t* counters) {
  return withReaders(
      x, y, [=](auto readX, auto readY) { return scanBlock(readX, readY, keys, earlierKeys, counters); });
}
