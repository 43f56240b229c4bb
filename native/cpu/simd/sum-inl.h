// The sum kernel. Both of its steps rest on one fact: adding 1.5 · 2^(q+52) to a double of at most 2^(q+51)
// rounds it to a multiple of 2^q, ties to even, and subtracting the constant again is exact.

constexpr uint64_t kExponentField = uint64_t{0x7ff} << 52;

// Times an operand's binade 2^e, these are that constant for q = e − (bits − 1).
constexpr double kToHalf = 0x1.8p42;
constexpr double kToSingle = 0x1.8p29;
constexpr double kUnchanged = 0;
constexpr double kToZero = 0x1.8p60;

QDOT_KERNEL_INLINE Doubles splat(double value) { return value - Doubles{}; }
QDOT_KERNEL_INLINE Doubles binadeOf(Doubles value) { return Doubles(Bits(value) & kExponentField); }

QDOT_KERNEL_INLINE Doubles roundOperand(Doubles value, Doubles rounder) {
  const Doubles binade = binadeOf(value);
  return subtractExactProduct(addExactProduct(value, binade, rounder), binade, rounder);
}

// Finds each pair's precision with two shifts, where a table would need a gather.
class Lookup {
 public:
  QDOT_KERNEL_INLINE Lookup(const Window& window, Doubles x, Doubles y)
      : window_(window),
        offset_(Longs((Bits(binadeOf(x)) + Bits(binadeOf(y))) >> 52) - (window.firstBin + kBinBias)) {}

  QDOT_KERNEL_INLINE Doubles rounder() const {
    // AVX2 has no 64-bit minimum. By halves, a negative offset stays negative and shifts everything out.
    const Bits shift = Bits(lanewiseMin(Ints(offset_), Ints(Longs{} + 63)));
    const Bits low = shiftLeftOrZero(Bits{} + window_.lowPlane, shift);
    const Bits high = shiftLeftOrZero(Bits{} + window_.highPlane, shift);
    return bySign(high, bySign(low, splat(kUnchanged), splat(kToSingle)),
                  bySign(low, splat(kToHalf), splat(kToZero)));
  }

  QDOT_KERNEL_INLINE Bits isQuad() const {
    return Bits(offset_ > window_.firstQuadBin - window_.firstBin - 1);
  }

 private:
  const Window& window_;
  Longs offset_;
};

// Snaps a term to each grid in turn and passes the remainder on. The snapped doubles of one grid share an
// exponent, so their bit patterns add up as integers.
template <int Grids>
class Ladder {
 public:
  QDOT_KERNEL_INLINE explicit Ladder(int firstQuantum) {
    for (int grid = 0; grid < Grids; grid++) {
      const auto field = static_cast<uint64_t>(firstQuantum - grid * kGridBits + 52 + 1023);
      snappers_[grid] = Doubles(Bits{} + (field << 52 | uint64_t{1} << 51));
    }
  }

  QDOT_KERNEL_INLINE void add(Doubles term) {
#pragma GCC unroll 8
    for (int grid = 0; grid < Grids; grid++) {
      const Doubles snapped = term + snappers_[grid];
      totals_[grid] += Bits(snapped);
      term -= snapped - snappers_[grid];
    }
  }

  QDOT_KERNEL_INLINE void store(int64_t* totals) const {
#pragma GCC unroll 8
    for (int grid = 0; grid < Grids; grid++) {
      const Bits multiples = totals_[grid] - Bits(snappers_[grid]) * (kBlockPairs / kLanes);
      uint64_t total = 0;
      for (int lane = 0; lane < kLanes; lane++) total += multiples[lane];
      totals[grid] = static_cast<int64_t>(total);
    }
  }

 private:
  Doubles snappers_[Grids];
  Bits totals_[Grids] = {};
};

enum class Operands { asGiven, roundedAlike, roundedByBin };

template <Operands How, bool ExactProducts, int Grids, class R>
[[gnu::noinline]] void sumBlock(R readX, R readY, const BlockJob& job, GridTotals& totals) {
  constexpr int kStep = kCacheLine / sizeof(double);
  const Window window = job.window;
  const Doubles sharedRounder = splat(job.rounding == Rounding::toHalf ? kToHalf : kToSingle);
  Ladder<Grids> high(job.firstQuantum), low(job.firstQuantum - kLowLadderBits);

  for (int step = 0; step < kBlockPairs; step += kStep) {
    readX.prefetch(step, kStep);
    readY.prefetch(step, kStep);
#pragma GCC unroll 2
    for (int lane = 0; lane < kStep; lane += kLanes) {
      Doubles x = readX.at(step + lane), y = readY.at(step + lane);
      const Lookup lookup(window, x, y);
      if constexpr (How != Operands::asGiven) {
        const Doubles rounder = How == Operands::roundedByBin ? lookup.rounder() : sharedRounder;
        x = roundOperand(x, rounder);
        y = roundOperand(y, rounder);
      }
      // Exact for rounded operands; for the others it is the `double` term.
      const Doubles product = x * y;
      high.add(product);
      if constexpr (ExactProducts) {
        const Doubles error = productError(x, y, product);
        low.add(How == Operands::roundedByBin ? Doubles(Bits(error) & lookup.isQuad()) : error);
      }
    }
  }
  high.store(totals.high);
  if constexpr (ExactProducts) low.store(totals.low);
}

template <Operands How, bool ExactProducts, class R>
void sumOnGrids(R x, R y, const BlockJob& job, GridTotals& totals) {
  if (job.grids == 1) return sumBlock<How, ExactProducts, 1>(x, y, job, totals);
  if (job.grids == 2) return sumBlock<How, ExactProducts, 2>(x, y, job, totals);
  if (job.grids == 3) return sumBlock<How, ExactProducts, 3>(x, y, job, totals);
  sumBlock<How, ExactProducts, kMaxGrids>(x, y, job, totals);
}

void sum(Vector x, Vector y, const BlockJob& job, GridTotals& totals) {
  withReaders(x, y, [&](auto readX, auto readY) {
    const bool byBin = job.rounding == Rounding::byBin;
    // Only a product with a float64 can be inexact.
    if constexpr (decltype(readX)::kMayBeFloat64) {
      if (job.exactProducts && byBin)
        return sumOnGrids<Operands::roundedByBin, true>(readX, readY, job, totals);
      if (job.exactProducts) return sumOnGrids<Operands::asGiven, true>(readX, readY, job, totals);
    }
    if (byBin) return sumOnGrids<Operands::roundedByBin, false>(readX, readY, job, totals);
    if (job.rounding == Rounding::none)
      return sumOnGrids<Operands::asGiven, false>(readX, readY, job, totals);
    sumOnGrids<Operands::roundedAlike, false>(readX, readY, job, totals);
  });
}
