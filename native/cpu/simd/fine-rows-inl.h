// Sums a tile of rows to about three times float64's precision, for sums that cancel as a residual does.
//
// A product is split exactly into its float64 and the error of that. The first moves an anchored sum. What is
// left of it, and the error, move a second sum whose anchor is far lower. Only the rests of that are rounded.

// A tile of this many columns is still in the first cache when it is read again.
constexpr uint64_t kFineColumns = 512;

// Adds a term to a sum that stays in its binade, and gives exactly what was left out.
QDOT_KERNEL_INLINE Doubles restAfterAdding(Doubles& sum, Doubles term) {
  const Doubles next = sum + term, rest = term - (next - sum);
  sum = next;
  return rest;
}

// The true sum lies within `error` of high + middle + low. Only additions to `low` lose anything.
struct FineSum {
  Doubles high{}, middle{}, low{}, error{};

  QDOT_KERNEL_INLINE void addHigh(Doubles term) {
    const auto sum = enclosing(high, term, Doubles{});
    high = sum.high;
    addMiddle(sum.low);
  }

  QDOT_KERNEL_INLINE void addMiddle(Doubles term) {
    const auto sum = enclosing(middle, term, Doubles{});
    middle = sum.high;
    addLow(sum.low);
  }

  QDOT_KERNEL_INLINE void addLow(Doubles term) {
    low += term;
    error += magnitudeOf(low) * kUnitRoundoff;
  }

  QDOT_KERNEL_INLINE EnclosureOf<Doubles> enclosure() const {
    // This covers the roundings in adding up the error, of which a row has under 2^30.
    constexpr double kMargin = 1 + 0x1p-20;
    const auto top = enclosing(high, middle, Doubles{});
    const Doubles rest = top.low + low;
    return enclosing(top.high, rest, (error + magnitudeOf(rest) * kUnitRoundoff) * kMargin);
  }
};

// For at least kLanes columns.
template <class R>
QDOT_KERNEL_INLINE void addFinely(const Tile<R>& tile, AnyReader x, uint64_t columns, FineSum& whole) {
  // The totals only choose the anchors, so it does not matter how they are rounded.
  Doubles totals[kLanes] = {};
  forEachColumn(columns, tile, [&](int64_t column, auto keep) QDOT_INLINE_LAMBDA {
    const Doubles factor = magnitudeOf(keep(x.at(column)));
    QDOT_EACH_ROW totals[row] = addExactProduct(totals[row], magnitudeOf(tile.at(row, column)), factor);
  });
  const Doubles binades = binadeAbove(rowTotals(totals)), anchors = binades * 1.5;
  // Each product leaves at most 2^-53 of the binade, and their errors together come to less than that.
  const Doubles lowerBinades = binadeAbove(binades * (static_cast<double>(columns + 1) * kUnitRoundoff));
  const Doubles lowerAnchors = lowerBinades * 1.5;
  Doubles upper[kLanes], lower[kLanes], rests[kLanes];
  QDOT_EACH_ROW {
    upper[row] = anchors[row] - Doubles{};
    lower[row] = lowerAnchors[row] - Doubles{};
    rests[row] = Doubles{};
  }
  forEachColumn(columns, tile, [&](int64_t column, auto keep) QDOT_INLINE_LAMBDA {
    const Doubles factor = keep(x.at(column));
    QDOT_EACH_ROW {
      const Doubles element = tile.at(row, column), product = element * factor;
      const Doubles ofError = restAfterAdding(lower[row], productError(element, factor, product));
      rests[row] += ofError + restAfterAdding(lower[row], restAfterAdding(upper[row], product));
    }
  });
  QDOT_EACH_ROW upper[row] -= anchors[row], lower[row] -= lowerAnchors[row];
  whole.addHigh(rowTotals(upper));
  whole.addMiddle(rowTotals(lower));
  whole.addLow(rowTotals(rests));
  // A rest is rounded with its twin, once in each later step of its lane, and up to three times across lanes.
  whole.error += errorOfRests(lowerBinades, 2 * columns, columns / kLanes + 5);
}

template <class R>
[[gnu::noinline]] void encloseFinelyOf(R reader, RowBatch& batch, const FineOperands& operands,
                                       EnclosedRows& sums) {
  const uint64_t columns = lanewiseMax<uint64_t>(operands.columns, kLanes);
  ShortCopy copies[kLanes], xCopy;
  AnyReader x{operands.x};
  if (operands.columns < kLanes) x = startingAt(x, xCopy.of(x.vector.data, operands.columns * x.bytes()));
  for (int first = 0; first < batch.count; first += kLanes) {
    if (operands.columns < kLanes)
      padShortRows(batch.starts + first, operands.columns * reader.bytes(), copies);
    Doubles grains;
    QDOT_EACH_ROW grains[row] = grainOf(batch.scales[first + row]);
    grains *= operands.xGrain;
    FineSum whole;
    if (operands.b) {
      const Doubles b = loadUnaligned<Doubles>(operands.b + first), scale = -operands.bScale - Doubles{};
      whole.high = b * scale;
      whole.middle = productError(b, scale, whole.high);
      grains = lanewiseMin(grains, binadeOf(lowestBitsOf(b)) * binadeOf(lowestBitsOf(scale)));
    }
    for (uint64_t column = 0, size; column < columns; column += size) {
      size = columns - column < kFineColumns + kLanes ? columns - column : kFineColumns;
      const std::byte* starts[kLanes];
      QDOT_EACH_ROW starts[row] = batch.starts[first + row] + column * reader.bytes();
      // The next tile lies in one piece, so a stretch fetches its share of that.
      const uint64_t ahead = batch.ahead == 0 ? 0 : batch.ahead + (kLanes - 1) * column * reader.bytes();
      addFinely(Tile(reader, starts, ahead), skipping(x, column), size, whole);
    }
    const auto sum = sharpened(whole.enclosure(), grains);
    storeTile(operands.b ? EnclosureOf<Doubles>{0 - sum.high, -sum.low, sum.error} : sum, first, sums);
  }
}

template <class Kernel>
QDOT_KERNEL_INLINE void withReader(Vector vector, Kernel kernel) {
  withReaders(vector, vector, [&]<class R>(R reader, R) {
    if constexpr (!std::is_same_v<R, AnyReader>) kernel(reader);
  });
}

void encloseFinely(RowBatch& batch, const FineOperands& operands, EnclosedRows& sums) {
  withReader({nullptr, batch.dtype}, [&](auto reader) { encloseFinelyOf(reader, batch, operands, sums); });
}
