// The sums of anchored-step-inl.h for many short rows. A tile of kLanes rows is summed at once: their steps
// overlap, and their totals end in the lanes of one vector. A row's anchor comes from a bound on Σ|aᵢxᵢ|, so
// no sum can leave its binade, and the steps of all its lanes add up exactly.

#define QDOT_EACH_ROW _Pragma("GCC unroll 8") for (int row = 0; row < kLanes; row++)

// Joins neighbouring lanes: those of a, then those of b.
template <class Join, int... Lane>
QDOT_KERNEL_INLINE Doubles joinNeighbours(Doubles a, Doubles b, Join join,
                                          std::integer_sequence<int, Lane...>) {
#ifdef __clang__
  return join(__builtin_shufflevector(a, b, 2 * Lane...), __builtin_shufflevector(a, b, 2 * Lane + 1 ...));
#else
  return join(__builtin_shuffle(a, b, Longs{2 * Lane...}), __builtin_shuffle(a, b, Longs{2 * Lane + 1 ...}));
#endif
}

// Lane r of the result joins all the lanes of rows[r].
template <int Count = kLanes, class Join>
QDOT_KERNEL_INLINE Doubles joinEachRow(const Doubles* rows, Join join) {
  if constexpr (Count == 1) {
    return rows[0];
  } else {
    return joinNeighbours(joinEachRow<Count / 2>(rows, join), joinEachRow<Count / 2>(rows + Count / 2, join),
                          join, std::make_integer_sequence<int, kLanes>{});
  }
}

QDOT_KERNEL_INLINE Doubles rowTotals(const Doubles* rows) {
  return joinEachRow(rows, [](Doubles a, Doubles b) { return a + b; });
}

// Copies a tile's rows, which are shorter than a vector, and points `starts` at the copies.
[[gnu::noinline]] void padShortRows(const std::byte** starts, uint64_t bytes, ShortCopy* copies) {
  for (int row = 0; row < kLanes; row++) starts[row] = copies[row].of(starts[row], bytes);
}

template <class R>
class Tile {
 public:
  // Fetches the memory from `ahead` bytes beyond the first row on, at the pace at which the tile is read.
  // Where that is 0, the rows are scattered, and it stays at the first.
  QDOT_KERNEL_INLINE Tile(R reader, const std::byte* const* starts, uint64_t ahead)
      : reader_(reader),
        upcoming_(addressOf(starts[0]) + ahead),
        pace_(ahead == 0 ? 0 : kLanes * reader.bytes()) {
    QDOT_EACH_ROW starts_[row] = starts[row];
  }

  QDOT_KERNEL_INLINE Doubles at(int row, int64_t column) const {
    return skipping(startingAt(reader_, starts_[row]), column).at(0);
  }

  QDOT_KERNEL_INLINE void prefetch(int64_t column) const {
    prefetchBytes(upcoming_ + column * pace_, kLanes * kLanes * reader_.bytes());
  }

 private:
  R reader_;
  uintptr_t upcoming_, pace_;
  const std::byte* starts_[kLanes];
};

// Calls visit(column, keep) for each vector of a row, where keep() clears the lanes that were visited before.
// Meanwhile it prefetches for `tile`.
template <class R, class Visit>
QDOT_KERNEL_INLINE void forEachColumn(int64_t columns, const Tile<R>& tile, Visit visit) {
  int64_t column = 0;
  do {
    tile.prefetch(column);
    visit(column, [](Doubles lanes) { return lanes; });
    column += kLanes;
  } while (column + kLanes <= columns);
  if (column >= columns) return;
  tile.prefetch(column);
  visit(columns - kLanes, [&](Doubles lanes) { return lastLanes(lanes, columns - column); });
}

// `x` is another tile, or one vector for all rows. `totals` bounds each row's Σ|aᵢxᵢ|.
template <bool Inexact, class R, class X>
QDOT_KERNEL_INLINE EnclosureOf<Doubles> encloseTile(const Tile<R>& tile, const X& x, uint64_t columns,
                                                    Doubles totals) {
  const Doubles binades = binadeAbove(totals), anchors = binades * 1.5;
  AnchoredSum sums[kLanes];
  QDOT_EACH_ROW sums[row] = {anchors[row] - Doubles{}, Doubles{}};
  forEachColumn(columns, tile, [&](int64_t column, auto keep) QDOT_INLINE_LAMBDA {
    QDOT_EACH_ROW sums[row].template add<Inexact>(tile.at(row, column), keep(x.at(row, column)));
  });
  Doubles steps[kLanes], rests[kLanes];
  QDOT_EACH_ROW steps[row] = sums[row].sum - anchors[row], rests[row] = sums[row].rests;
  // A rest is rounded once itself, once in each later step of its lane, and up to three times across lanes.
  const uint64_t depth = columns / kLanes + 5;
  return enclosing(rowTotals(steps), rowTotals(rests), errorOfRests(binades, columns, depth));
}

struct SharedX {
  const double* elements;

  QDOT_KERNEL_INLINE Doubles at(int, int64_t column) const {
    return loadUnaligned<Doubles>(elements + column);
  }
};

// For rows whose every product and partial sum fits float64.
template <class R>
QDOT_KERNEL_INLINE EnclosureOf<Doubles> sumExactTile(const Tile<R>& tile, SharedX x, uint64_t columns) {
  Doubles sums[kLanes] = {};
  forEachColumn(columns, tile, [&](int64_t column, auto keep) QDOT_INLINE_LAMBDA {
    QDOT_EACH_ROW sums[row] = addExactProduct(sums[row], tile.at(row, column), keep(x.at(row, column)));
  });
  return enclosing(rowTotals(sums), Doubles{}, Doubles{});
}

QDOT_KERNEL_INLINE void storeTile(const EnclosureOf<Doubles>& tile, int first, EnclosedRows& sums) {
  __builtin_memcpy(sums.high + first, &tile.high, sizeof(Doubles));
  __builtin_memcpy(sums.low + first, &tile.low, sizeof(Doubles));
  __builtin_memcpy(sums.error + first, &tile.error, sizeof(Doubles));
}

template <bool Inexact, class R>
[[gnu::noinline]] void encloseRowsOf(R reader, RowBatch& batch, const WidenedX& x, EnclosedRows& sums) {
  using PackedScales = uint32_t __attribute__((vector_size(sizeof(Scale) * kLanes)));
  const uint64_t columns = x.columns;
  ShortCopy copies[kLanes];
  for (int first = 0; first < batch.count; first += kLanes) {
    if (columns < kLanes) padShortRows(batch.starts + first, columns * reader.bytes(), copies);
    // The processor follows a long row by itself, once it has seen its start.
    for (int row = first + kLanes; batch.ahead == 0 && row < lanewiseMin(first + 2 * kLanes, batch.count);
         row++)
      prefetchBytes(addressOf(batch.starts[row]), lanewiseMin<uint64_t>(columns * reader.bytes(), 512));
    const Tile tile(reader, batch.starts + first, batch.ahead);
    const Bits scales = __builtin_convertvector(loadUnaligned<PackedScales>(batch.scales + first), Bits);
    // By Cauchy and Schwarz, the norms' product bounds Σ|aᵢxᵢ|.
    const Doubles totals = Doubles(scales << 48) * normOf(x.scale);
    const Doubles grains = Doubles(scales >> 16 << 48) * grainOf(x.scale);
    const bool fitsFloat64 = sumOfLanes(Bits(totals < grains * 0x1p53)) + kLanes == 0;
    const SharedX shared{x.elements};
    storeTile(fitsFloat64 ? sumExactTile(tile, shared, columns)
                          : sharpened(encloseTile<Inexact>(tile, shared, columns, totals), grains),
              first, sums);
  }
}

void encloseRows(RowBatch& batch, const WidenedX& x, EnclosedRows& sums) {
  const Vector rows{nullptr, batch.dtype};
  withReaders(rows, rows, [&]<class R>(R reader, R) {
    if constexpr (!std::is_same_v<R, AnyReader>) {
      if constexpr (!kHasFma && !R::kMayBeFloat64) {
        if (x.dtype != Dtype::float64) return encloseRowsOf<false>(reader, batch, x, sums);
      }
      encloseRowsOf<true>(reader, batch, x, sums);
    }
  });
}

// No norms are known, so a tile is read twice: for its anchors, and then from the cache for its sums.
template <class R>
[[gnu::noinline]] void enclosePairedRowsOf(R x, R y, uint64_t columns, int count, EnclosedRows& sums) {
  ShortCopy xCopies[kLanes], yCopies[kLanes];
  for (int first = 0; first < count; first += kLanes) {
    const auto tileOf = [&](R reader, ShortCopy* copies) QDOT_INLINE_LAMBDA {
      const std::byte* starts[kLanes];
      QDOT_EACH_ROW starts[row] = skipping(reader, lanewiseMin(first + row, count - 1) * columns).vector.data;
      if (columns < kLanes) padShortRows(starts, columns * reader.bytes(), copies);
      return Tile(reader, starts, bytesAhead(columns * reader.bytes()));
    };
    const Tile xTile = tileOf(x, xCopies), yTile = tileOf(y, yCopies);
    Doubles totals[kLanes] = {}, least[kLanes];
    QDOT_EACH_ROW least[row] = Doubles{} + __builtin_inf();
    forEachColumn(columns, xTile, [&](int64_t column, auto keep) QDOT_INLINE_LAMBDA {
      QDOT_EACH_ROW {
        const Doubles product = magnitudeOf(xTile.at(row, column) * keep(yTile.at(row, column)));
        totals[row] += product;
        // One step down turns a zero into a NaN, which is never the least.
        if constexpr (!R::kMayBeFloat64) least[row] = lanewiseMin(Doubles(Bits(product) - 1), least[row]);
      }
    });
    auto tile = encloseTile<R::kMayBeFloat64>(yTile, xTile, columns, rowTotals(totals));
    if constexpr (!R::kMayBeFloat64) {
      // These products have at most 48 bits, so the least of them gives a grain for all.
      const Doubles leastProducts =
          joinEachRow(least, [](Doubles a, Doubles b) { return lanewiseMin(a, b); });
      tile = sharpened(tile, binadeOf(leastProducts) * 0x1p-47);
    }
    storeTile(tile, first, sums);
  }
}

void enclosePairedRows(Vector x, Vector y, uint64_t columns, int count, EnclosedRows& sums) {
  withReaders(
      x, y, [&](auto xReader, auto yReader) { enclosePairedRowsOf(xReader, yReader, columns, count, sums); });
}

// `boundOf` gives a bound, negated where it misses a tolerance, or NaN.
template <class BoundOf>
QDOT_KERNEL_INLINE BoundsFound boundEach(const EnclosedRows& sums, int count, double* bounds,
                                         BoundOf boundOf) {
  Doubles least{}, total{};
  for (int first = 0; first < count; first += kLanes) {
    // Lanes past the last row repeat it.
    const auto at = [first](const double* lanes) { return loadUnaligned<Doubles>(lanes + first); };
    const Doubles tile = boundOf({at(sums.high), at(sums.low), at(sums.error)});
    const Doubles magnitudes = magnitudeOf(tile);
    __builtin_memcpy(bounds + first, &magnitudes, sizeof magnitudes);
    least = lanewiseMin(tile, least);
    total += magnitudes;
  }
  return {addLanes(least) < 0, __builtin_isnan(addLanes(total)) != 0};
}

BoundsFound boundRows(const EnclosedRows& sums, int count, Tolerances tolerances, double* bounds) {
  return boundEach(sums, count, bounds,
                   [&](const EnclosureOf<Doubles>& sum) { return signedBoundOf(sum, tolerances); });
}

BoundsFound boundByHalfUlps(const EnclosedRows& sums, int count, double* bounds) {
  return boundEach(sums, count, bounds, [](const EnclosureOf<Doubles>& sum) { return halfUlpBoundOf(sum); });
}
