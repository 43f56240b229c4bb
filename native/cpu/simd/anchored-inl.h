// The sums of anchored-step-inl.h along one pair of vectors.

QDOT_KERNEL_INLINE double addLanes(Doubles lanes) {
  double sum = lanes[0];
#pragma GCC unroll 8
  for (int lane = 1; lane < kLanes; lane++) sum += lanes[lane];
  return sum;
}

template <class R>
QDOT_KERNEL_INLINE R startingAt(R reader, const std::byte* data) {
  reader.vector.data = data;
  return reader;
}

template <class R>
QDOT_KERNEL_INLINE R skipping(R reader, int64_t elements) {
  return startingAt(reader, reader.vector.data + elements * reader.bytes());
}

// A last, partial vector is read so that it ends with the elements. This clears the lanes that were read
// before.
QDOT_KERNEL_INLINE Doubles lastLanes(Doubles lanes, uint64_t count) {
  static constexpr uint64_t kMasks[2 * kMostLanes] = {0,     0,     0,     0,     0,     0,     0,     0,
                                                      ~0ull, ~0ull, ~0ull, ~0ull, ~0ull, ~0ull, ~0ull, ~0ull};
  return Doubles(Bits(lanes) & loadUnaligned<Bits>(kMasks + kMostLanes - kLanes + count));
}

// Holds fewer elements than a vector has lanes, followed by zeros.
struct ShortCopy {
  std::byte bytes[sizeof(Doubles)];

  QDOT_KERNEL_INLINE const std::byte* of(const std::byte* data, uint64_t count) {
    __builtin_memset(bytes, 0, sizeof bytes);
    if (count > 0) __builtin_memcpy(bytes, data, count);
    return bytes;
  }
};

// Visits each vector of `size` pairs. At least kLanes elements must end where these do.
template <class X, class Y, class Visit>
QDOT_KERNEL_INLINE void forEachVector(X x, Y y, int first, int size, Visit visit) {
  for (; first + kLanes <= size; first += kLanes) visit(x.at(first), y.at(first));
  if (first < size) visit(lastLanes(x.at(size - kLanes), size - first), y.at(size - kLanes));
}

template <class X, class Y>
QDOT_KERNEL_INLINE double totalMagnitude(X x, Y y, int size) {
  Doubles total{};
  forEachVector(x, y, 0, size, [&](Doubles a, Doubles b) { total += magnitudeOf(a * b); });
  return addLanes(total);
}

// Each step waits for the one before, so this many sums run side by side.
constexpr int kChains = 4;
constexpr int kAnchoredBlock = 2048;
// On Zen 5, prefetching 5 KB ahead was about 5% slower.
constexpr int kBytesAhead = 2048;

// Says whether every lane stayed in the binade. If not, `block` means nothing.
template <class X, class Y>
QDOT_KERNEL_INLINE bool encloseBlock(X x, Y y, int size, double binade, Enclosure& block) {
  constexpr int kStride = kChains * kLanes;
  const Doubles anchor = Doubles{} + 1.5 * binade;
  AnchoredSum chains[kChains];
  for (AnchoredSum& chain : chains) chain = {anchor, Doubles{}};
  Bits changed{};
  const auto add = [&](AnchoredSum& chain, Doubles a, Doubles b) {
    chain.add<X::kMayBeFloat64>(a, b);
    changed |= Bits(chain.sum) ^ Bits(anchor);
  };
  int at = 0;
  for (; at + kStride <= size; at += kStride) {
    prefetchBytes(addressOf(skipping(x, at).vector.data) + kBytesAhead, kStride * x.bytes());
    prefetchBytes(addressOf(skipping(y, at).vector.data) + kBytesAhead, kStride * y.bytes());
#pragma GCC unroll 4
    for (int chain = 0; chain < kChains; chain++)
      add(chains[chain], skipping(x, at).at(chain * kLanes), skipping(y, at).at(chain * kLanes));
  }
  forEachVector(x, y, at, size, [&](Doubles a, Doubles b) { add(chains[0], a, b); });
  if (sumOfLanes(changed >> 52) != 0) return false;

  // Within one binade, bit patterns count steps of the grid.
  Bits steps{};
  Doubles rests{};
#pragma GCC unroll 4
  for (const AnchoredSum& chain : chains) {
    steps += Bits(chain.sum) - Bits(anchor);
    rests += chain.rests;
  }
  // The total may have 57 bits, so its last ones join the rests.
  const auto total = static_cast<int64_t>(sumOfLanes(steps));
  const double grid = binade * 0x1p-52;
  // A rest is rounded once itself, in each later step of its chain, and across the chains and the lanes.
  const int depth = size / kStride + 2 * kChains + kLanes;
  block = enclosing(static_cast<double>(total & ~15) * grid, static_cast<double>(total & 15) * grid, 0.0) +
          Enclosure{addLanes(rests), 0, errorOfRests(binade, size, depth)};
  return true;
}

template <class X, class Y>
[[gnu::noinline]] Enclosure encloseBlocks(X x, Y y, uint64_t size) {
  const auto blockSize = [&](uint64_t first) {
    return static_cast<int>(size - first < kAnchoredBlock ? size - first : kAnchoredBlock);
  };
  // The first few pairs suggest an anchor. A block that outgrows it runs again, from the cache, with its own.
  const int sampled = size < 32 ? blockSize(0) : 32;
  double binade = binadeAbove(totalMagnitude(x, y, sampled) * (blockSize(0) / sampled));
  Enclosure whole{};
  for (uint64_t first = 0; first < size; first += kAnchoredBlock) {
    const X xBlock = skipping(x, first);
    const Y yBlock = skipping(y, first);
    Enclosure block;
    while (!encloseBlock(xBlock, yBlock, blockSize(first), binade, block)) {
      const double higher = binadeAbove(totalMagnitude(xBlock, yBlock, blockSize(first)));
      if (higher <= binade) return {kUndecided, kUndecided, kUndecided};
      binade = higher;
    }
    whole = first == 0 ? block : whole + block;
  }
  return whole;
}

Enclosure enclose(Pairs pairs) {
  return withReaders(pairs.x, pairs.y, [size = pairs.size](auto x, auto y) {
    ShortCopy xCopy, yCopy;
    if (size >= kLanes) return encloseBlocks(x, y, size);
    return encloseBlocks(startingAt(x, xCopy.of(x.vector.data, size * x.bytes())),
                         startingAt(y, yCopy.of(y.vector.data, size * y.bytes())), kLanes);
  });
}

template <class R>
QDOT_KERNEL_INLINE Scale measureAtLeastOneVector(R reader, uint64_t size) {
  Doubles squares{}, grains = Doubles{} + __builtin_inf();
  const auto note = [&](Doubles elements) {
    squares += elements * elements;
    grains = lanewiseMin(grains, lowestBitsOf(elements));
  };
  uint64_t at = 0;
  for (; at + kLanes <= size; at += kLanes) note(skipping(reader, at).at(0));
  if (at < size) note(lastLanes(skipping(reader, size - kLanes).at(0), size - at));
  double grain = grains[0];
  for (int lane = 1; lane < kLanes; lane++) grain = grains[lane] < grain ? grains[lane] : grain;
  // The margins cover the rounding and the underflow of 2^32 squares, and the cut to four bits of fraction.
  const double norm = __builtin_sqrt(addLanes(squares) + 0x1p-1000) * (1 + 0x1p-4 + 0x1p-16);
  const auto headOf = [](double value) {
    return static_cast<uint16_t>(__builtin_bit_cast(uint64_t, value) >> 48);
  };
  return {headOf(norm), headOf(binadeOf(grain))};
}

Scale measure(Vector vector, uint64_t size) {
  return withReaders(vector, vector, [size](auto reader, auto) {
    ShortCopy copy;
    if (size < kLanes) reader.vector.data = copy.of(reader.vector.data, size * reader.bytes());
    return measureAtLeastOneVector(reader, size < kLanes ? kLanes : size);
  });
}
