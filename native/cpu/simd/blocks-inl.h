// The sums of anchored-step-inl.h for many rows times many vectors, blocked as a matrix product is. Each lane
// holds a row, so no sum crosses lanes, and each element that is loaded serves several sums.
//
// Each stretch of columns has its own anchors, from the norms of that stretch, so the error grows only in
// proportion to the length of the rows. The stretches are joined as enclosures.

// A tile's sums and rests fill 24 of AVX-512's 32 registers, and 8 of the 16 that others have.
constexpr int kTileGroups = kLanes == 8 ? 3 : 1;
static_assert(kTileRows % (kTileGroups * kLanes) == 0);

#define QDOT_EACH_SUM                                                           \
  _Pragma("GCC unroll 4") for (int vector = 0; vector < kTileVectors; vector++) \
      _Pragma("GCC unroll 3") for (int group = 0; group < Groups; group++)

// Takes in elements, a row or a part of one vector in each lane.
struct Measurer {
  Doubles squares{}, lowestBits = Doubles{} + __builtin_inf();

  QDOT_KERNEL_INLINE void note(Doubles elements) {
    squares = kHasFma ? fusedMultiplyAdd(elements, elements, squares) : squares + elements * elements;
    lowestBits = lanewiseMin(lowestBits, lowestBitsOf(elements));
  }
};

// The norms of a stretch, rounded up, and a power of two that each row's elements are multiples of.
struct Extents {
  Doubles norms, grains;
  // The greatest norm, counted in its grain.
  double span;
};

QDOT_KERNEL_INLINE Extents extentsOf(Doubles squares, Doubles lowestBits) {
  Extents extents{squares + 0x1p-1000, binadeOf(lowestBits), 0};
  for (int lane = 0; lane < kLanes; lane++) extents.norms[lane] = __builtin_sqrt(extents.norms[lane]);
  // With the term above, this covers the roundings and the underflow of kBlockColumns squares.
  extents.norms *= 1 + 0x1p-40;
  const Doubles spans = extents.norms / extents.grains;
  for (int lane = 0; lane < kLanes; lane++) extents.span = lanewiseMax(extents.span, spans[lane]);
  return extents;
}

// Reads up to kLanes elements from `column` on, and zeros from `size` on.
template <class R>
QDOT_KERNEL_INLINE Doubles paddedAt(R reader, int column, int size) {
  if (column + kLanes <= size) return reader.at(column);
  ShortCopy copy;
  return startingAt(reader, copy.of(skipping(reader, column).vector.data, (size - column) * reader.bytes()))
      .at(0);
}

QDOT_KERNEL_INLINE void transpose(Doubles (&square)[kLanes]) {
  constexpr std::make_integer_sequence<int, kLanes> kEachLane;
#pragma GCC unroll 3
  for (int width = 1; width < kLanes; width *= 2) {
    Doubles next[kLanes];
#pragma GCC unroll 4
    for (int at = 0; at < kLanes / 2; at++) {
      const Doubles a = square[2 * at], b = square[2 * at + 1];
      next[at] = joinNeighbours(
          a, b, [](Doubles even, Doubles) { return even; }, kEachLane);
      next[at + kLanes / 2] = joinNeighbours(
          a, b, [](Doubles, Doubles odd) { return odd; }, kEachLane);
    }
    QDOT_EACH_ROW square[row] = next[row];
  }
}

// One stretch of a block's columns.
struct Stretch {
  Block& block;
  uint64_t first;
  int size;

  bool isLast() const { return first + size == block.columns; }
  // The lanes of a group of rows, for each column.
  Doubles* packed(int group) const { return reinterpret_cast<Doubles*>(block.packed) + group * size; }

  // The stretch of one of `count` rows or vectors. Those that only fill a tile repeat the last.
  template <class R>
  QDOT_KERNEL_INLINE R of(R reader, int index, int count) const {
    return skipping(reader, lanewiseMin(index, count - 1) * block.columns + first);
  }
};

template <class R>
[[gnu::noinline]] Extents packRows(R reader, const Stretch& stretch, int group) {
  Block& block = stretch.block;
  R rows[kLanes];
  QDOT_EACH_ROW rows[row] = stretch.of(reader, group * kLanes + row, block.rowCount);
  const uint64_t ahead = kLanes * block.columns * reader.bytes();
  Doubles* const packed = stretch.packed(group);
  const int size = stretch.size;
  Measurer measurer;
  for (int column = 0; column < size; column += kLanes) {
    Doubles square[kLanes];
    QDOT_EACH_ROW {
      prefetchBytes(addressOf(skipping(rows[row], column).vector.data) + ahead, 1);
      square[row] = paddedAt(rows[row], column, size);
    }
    transpose(square);
    QDOT_EACH_ROW {
      if (column + row < size) measurer.note(packed[column + row] = square[row]);
    }
  }
  const Extents extents = extentsOf(measurer.squares, measurer.lowestBits);
  Doubles& grains = reinterpret_cast<Doubles*>(block.rowGrains)[group];
  grains = stretch.first == 0 ? extents.grains : lanewiseMin(grains, extents.grains);
  return extents;
}

// A tile's vectors, as float64.
struct PackedVectors {
  alignas(64) double elements[kTileVectors][kBlockColumns];
  double norms[kTileVectors], span;
};

template <class R>
[[gnu::noinline]] void packVectors(R reader, const Stretch& stretch, int first, PackedVectors& packed) {
  Block& block = stretch.block;
  const uint64_t ahead = kTileVectors * block.columns * reader.bytes();
  const int size = stretch.size;
  constexpr int kPadded = kLanes > kTileVectors ? kLanes : kTileVectors;
  Doubles squares[kPadded], lowestBits[kPadded];
  for (int vector = 0; vector < kTileVectors; vector++) {
    const R elements = stretch.of(reader, first + vector, block.vectorCount);
    Measurer measurer;
    for (int column = 0; column < size; column += kLanes) {
      prefetchBytes(addressOf(skipping(elements, column).vector.data) + ahead, 1);
      const Doubles lanes = paddedAt(elements, column, size);
      measurer.note(lanes);
      __builtin_memcpy(packed.elements[vector] + column, &lanes, sizeof lanes);
    }
    for (int at = vector; at < kPadded; at += kTileVectors)
      squares[at] = measurer.squares, lowestBits[at] = measurer.lowestBits;
  }
  packed.span = 0;
  for (int vector = 0; vector < kTileVectors; vector += kLanes) {
    const Extents extents =
        extentsOf(rowTotals(squares + vector),
                  joinEachRow(lowestBits + vector, [](Doubles a, Doubles b) { return lanewiseMin(a, b); }));
    packed.span = lanewiseMax(packed.span, extents.span);
    for (int lane = 0; lane < lanewiseMin(kLanes, kTileVectors); lane++) {
      packed.norms[vector + lane] = extents.norms[lane];
      double& grain = block.vectorGrains[first + vector + lane];
      grain = stretch.first == 0 ? extents.grains[lane] : lanewiseMin(grain, extents.grains[lane]);
    }
  }
}

template <int Groups>
using TileSums = EnclosureOf<Doubles>[kTileVectors][Groups];

template <int Groups, bool Inexact>
[[gnu::noinline]] void encloseStretch(const Doubles* rows, const Extents* extents, const PackedVectors& x,
                                      int size, TileSums<Groups>& tile) {
  // By Cauchy and Schwarz, the norms' product bounds Σ|aᵢxᵢ|.
  Doubles binades[kTileVectors][Groups];
  AnchoredSum sums[kTileVectors][Groups];
  QDOT_EACH_SUM {
    binades[vector][group] = binadeAbove(extents[group].norms * x.norms[vector]);
    sums[vector][group] = {binades[vector][group] * 1.5, Doubles{}};
  }
  // This keeps the binades in memory, since the loop needs every register.
  asm("" : "+m"(binades));
#pragma GCC unroll 2
  for (int64_t column = 0; column < size; column++) {
    QDOT_EACH_SUM sums[vector][group].template add<Inexact>(rows[group * size + column],
                                                            x.elements[vector][column] - Doubles{});
  }
  // A rest is rounded once itself, and once in each later step.
  QDOT_EACH_SUM {
    const Doubles binade = binades[vector][group];
    tile[vector][group] = enclosing(sums[vector][group].sum - binade * 1.5, sums[vector][group].rests,
                                    errorOfRests(binade, size, size + 1));
  }
}

// For a tile whose every product and partial sum fits float64, as those of small integers and float16 do.
template <int Groups>
[[gnu::noinline]] void sumExactStretch(const Doubles* rows, const PackedVectors& x, int size,
                                       TileSums<Groups>& tile) {
  Doubles sums[kTileVectors][Groups];
  QDOT_EACH_SUM sums[vector][group] = Doubles{};
  for (int64_t column = 0; column < size; column++) {
    QDOT_EACH_SUM sums[vector][group] = addExactProduct(sums[vector][group], rows[group * size + column],
                                                        x.elements[vector][column] - Doubles{});
  }
  QDOT_EACH_SUM tile[vector][group] = enclosing(sums[vector][group], Doubles{}, Doubles{});
}

// Adds a stretch to a tile's sums, and after the last writes its values. Marks the lanes of undecided ones.
template <int Groups>
QDOT_KERNEL_INLINE void addTile(const Stretch& stretch, const Extents* extents, const PackedVectors& x,
                                int firstGroup, int firstVector, Longs& undecided) {
  const Block& block = stretch.block;
  const Doubles* const rows = stretch.packed(firstGroup);
  bool fitsFloat64 = true;
  for (int group = 0; group < Groups; group++) fitsFloat64 &= extents[group].span * x.span < 0x1p53;
  TileSums<Groups> tile;
  if (fitsFloat64) {
    sumExactStretch<Groups>(rows, x, stretch.size, tile);
  } else if (kHasFma || block.rows.dtype == Dtype::float64 || block.vectors.dtype == Dtype::float64) {
    encloseStretch<Groups, true>(rows, extents, x, stretch.size, tile);
  } else {
    encloseStretch<Groups, kHasFma>(rows, extents, x, stretch.size, tile);
  }

  const int groups = (block.rowCount + kLanes - 1) / kLanes;
  auto* const earlier = reinterpret_cast<EnclosureOf<Doubles>*>(block.sums);
  for (int at = 0; at < lanewiseMin(kTileVectors, block.vectorCount - firstVector); at++) {
#pragma GCC unroll 3
    for (int group = firstGroup; group < firstGroup + Groups; group++) {
      const int vector = firstVector + at, row = group * kLanes;
      EnclosureOf<Doubles> sum = tile[at][group - firstGroup];
      if (stretch.first > 0) sum = earlier[vector * groups + group] + sum;
      if (!stretch.isLast()) {
        earlier[vector * groups + group] = sum;
        continue;
      }
      const Doubles grains = loadUnaligned<Doubles>(block.rowGrains + row) * block.vectorGrains[vector];
      const Longs isDecided = isRounded(sharpened(sum, grains));
      undecided |= ~isDecided;
      const Doubles values = isDecided ? sum.high : Doubles{} + kUndecided;
      double* const to = block.values + vector * block.valueStride + row;
      if (row + kLanes <= block.rowCount) {
        __builtin_memcpy(to, &values, sizeof values);
      } else {
        for (int lane = 0; lane < block.rowCount - row; lane++) to[lane] = values[lane];
      }
    }
  }
}

bool addStretch(Block& block, uint64_t firstColumn) {
  const Stretch stretch{block, firstColumn,
                        static_cast<int>(lanewiseMin<uint64_t>(block.columns - firstColumn, kBlockColumns))};
  const int groups = (block.rowCount + kLanes - 1) / kLanes;
  Extents extents[kBlockRows / kLanes];
  withReader(block.rows, [&](auto reader) {
    for (int group = 0; group < groups; group++) extents[group] = packRows(reader, stretch, group);
  });
  Longs undecided{};
  for (int vector = 0; vector < block.vectorCount; vector += kTileVectors) {
    PackedVectors x;
    withReader(block.vectors, [&](auto reader) { packVectors(reader, stretch, vector, x); });
    int group = 0;
    for (; group + kTileGroups <= groups; group += kTileGroups)
      addTile<kTileGroups>(stretch, extents + group, x, group, vector, undecided);
    for (; group < groups; group++) addTile<1>(stretch, extents + group, x, group, vector, undecided);
  }
  return sumOfLanes(Bits(undecided)) != 0;
}

constexpr AnchoredKernels kAnchoredKernels = {measure,   enclose,         encloseRows,   enclosePairedRows,
                                              boundRows, boundByHalfUlps, encloseFinely, addStretch};
