// Correctly rounded sums of the rows in slices, a row to a lane. docs/numerics.md has the proof.
//
// A slice is read from memory once, which gathers x and gives each lane its anchor. The rest works in the
// cache, and each stage runs only if the one before left a lane undecided:
//
//   1. the anchored sum, to about 100 bits
//   2. the test of exactness, for ties and zeros, which stencils give often
//   3. a sum on two anchors, to about 145 bits, for the cancellation in a residual

// With no prefetching, a product on Zen 5 took up to twice as long.
constexpr int kSliceBytesAhead = 4096;

// Loads one element at a time. On Zen 5, a product took a third longer with the gather instruction.
template <class Index>
QDOT_KERNEL_INLINE Doubles gather(const std::byte* elements, const void* indices) {
  const auto at = [&](int lane) QDOT_INLINE_LAMBDA {
    const auto index = loadUnaligned<Index>(static_cast<const std::byte*>(indices) + lane * sizeof(Index));
    return loadUnaligned<double>(elements + sizeof(double) * index);
  };
  return joinPairs([&](int lane) QDOT_INLINE_LAMBDA {
    Pair pair{at(lane), at(lane + 1)};
#ifdef __x86_64__
    // Otherwise GCC passes half of the elements through the stack, and a product takes a sixth longer.
    asm("" : "+x"(pair));
#endif
    return pair;
  });
}

// The factors of kLanes rows, widened and gathered.
struct Terms {
  struct {
    Doubles a, x;
  } at[kMaxSliceSteps + 1];
  int count;
};

// Gives Σ|a·x| for the lanes of the slice from `lane` on.
template <Dtype D, ColumnKind Kind>
QDOT_KERNEL_INLINE Doubles readSlice(const SliceHeader& slice, int lane, const std::byte* x, Terms& terms) {
  constexpr int kWidth = D == Dtype::float64 ? 8 : D == Dtype::float32 ? 4 : 2;
  constexpr int kStepBytes =
      Kind == ColumnKind::consecutive ? 4 : kSliceRows * (Kind == ColumnKind::offsets ? 2 : 4);
  const std::byte* values = reinterpret_cast<const std::byte*>(&slice + 1);
  const std::byte* columns = values + valueBytesOf(slice);
  if constexpr (Kind == ColumnKind::offsets) x += sizeof(double) * slice.leastColumn;
  // Otherwise GCC adds x to each scaled column in a step of its own, and runs out of registers.
  asm("" : "+r"(x));
  const auto nextX = [&]() QDOT_INLINE_LAMBDA {
    const std::byte* const step = columns;
    columns += kStepBytes;
    if constexpr (Kind == ColumnKind::offsets) return gather<uint16_t>(x, step + 2 * lane);
    if constexpr (Kind == ColumnKind::indices) return gather<uint32_t>(x, step + 4 * lane);
    return loadUnaligned<Doubles>(x + sizeof(double) * (loadUnaligned<uint32_t>(step) + lane));
  };
  uintptr_t ahead = addressOf(values) + kSliceBytesAhead;
  prefetchBytes(ahead - kCacheLine, 2 * kCacheLine);
  ahead += kCacheLine;
  terms.at[0] = {loadUnaligned<Doubles>(values + sizeof(double) * lane), nextX()};
  Doubles total = magnitudeOf(terms.at[0].a * terms.at[0].x);
  values += kSliceRows * sizeof(double) + kWidth * lane;
  const int steps = slice.steps;
  for (int step = 1; step < steps; step++, values += kSliceRows * kWidth) {
    prefetchBytes(ahead, kSliceRows * kWidth + kStepBytes);
    ahead += kSliceRows * kWidth + kStepBytes;
    const Doubles a = D == Dtype::float64   ? loadUnaligned<Doubles>(values)
                      : D == Dtype::float32 ? widenFloat32(values)
                                            : widenBfloat16(values);
    const Doubles elements = nextX();
    terms.at[step] = {a, elements};
    total += magnitudeOf(a * elements);
  }
  terms.count = steps;
  return total;
}

template <ColumnKind Kind>
QDOT_KERNEL_INLINE Doubles readSlice(const SliceHeader& slice, int lane, const std::byte* x, Terms& terms) {
  if (slice.dtype == Dtype::float64) return readSlice<Dtype::float64, Kind>(slice, lane, x, terms);
  if (slice.dtype == Dtype::float32) return readSlice<Dtype::float32, Kind>(slice, lane, x, terms);
  return readSlice<Dtype::bfloat16, Kind>(slice, lane, x, terms);
}

QDOT_KERNEL_INLINE EnclosureOf<Doubles> encloseTerms(const Terms& terms, Doubles binades) {
  const Doubles anchors = binades * 1.5;
  // Each step waits for the one before, so two sums run side by side.
  AnchoredSum even{anchors, Doubles{}}, odd = even;
  int term = 0;
  for (; term + 1 < terms.count; term += 2) {
    even.add<true>(terms.at[term].a, terms.at[term].x);
    odd.add<true>(terms.at[term + 1].a, terms.at[term + 1].x);
  }
  if (term < terms.count) even.add<true>(terms.at[term].a, terms.at[term].x);
  // A rest is rounded once itself, and at most once for each other rest. The steps add up exactly.
  const Doubles error = errorOfRests(binades, terms.count, terms.count);
  return enclosing((even.sum - anchors) + (odd.sum - anchors), even.rests + odd.rests, error);
}

// Each product is a multiple of a power of two that is at least this.
QDOT_KERNEL_INLINE Doubles grainOfTerms(const Terms& terms) {
  Doubles grains = Doubles{} + __builtin_inf();
  for (int term = 0; term < terms.count; term++)
    grains = lanewiseMin(grains, lowestBitsOf(terms.at[term].a) * lowestBitsOf(terms.at[term].x));
  return grains;
}

// Splits each product without loss into a step of the first sum and two rests, which a second anchored sum
// takes.
[[gnu::noinline]] EnclosureOf<Doubles> encloseTermsClosely(const Terms& terms, Doubles binades,
                                                           Doubles grains) {
  const Doubles lowBinades = binadeAbove(binades * (terms.count * kLargestUnfusedRest));
  const Doubles anchors = binades * 1.5, lowAnchors = lowBinades * 1.5, one = Doubles{} + 1;
  Doubles sum = anchors;
  AnchoredSum low{lowAnchors, Doubles{}};
  for (int term = 0; term < terms.count; term++) {
    const auto [a, x] = terms.at[term];
    const Doubles product = a * x, next = sum + product;
    low.add<false>(product - (next - sum), one);
    low.add<false>(productError(a, x, product), one);
    sum = next;
  }
  const Doubles error = errorOfRests(lowBinades, 2 * terms.count, 2 * terms.count);
  // The three sums are joined with no loss but `lost.low`.
  const auto steps = enclosing(sum - anchors, low.sum - lowAnchors, Doubles{});
  const auto lost = enclosing(steps.low, low.rests, Doubles{});
  const Doubles bound = ((error < grains ? Doubles{} : error) + magnitudeOf(lost.low)) * (1 + 0x1p-50);
  return enclosing(steps.high, lost.high, bound);
}

QDOT_KERNEL_INLINE void storeLanes(Doubles lanes, const SliceHeader& slice, int lane, double* to) {
  if (slice.areRowsConsecutive) return (void)__builtin_memcpy(to + slice.rows[lane], &lanes, sizeof lanes);
#pragma GCC unroll 8
  for (int at = 0; at < kLanes; at++) to[slice.rows[lane + at]] = lanes[at];
}

void multiplyWindow(const WindowJob& given, WindowOutcome& outcome) {
  // A copy stays in registers, whatever the stores below might alias.
  const WindowJob job = given;
  const auto boundOf = [&](const EnclosureOf<Doubles>& sum) QDOT_INLINE_LAMBDA {
    return job.tolerances ? signedBoundOf(sum, *job.tolerances) : halfUlpBoundOf(sum);
  };
  Terms terms;
  Doubles leastBound{};
  outcome.undecidedCount = 0;
  for (const std::byte* at = job.first; at < job.end;) {
    const SliceHeader& slice = *reinterpret_cast<const SliceHeader*>(at);
    at += bytesOf(slice);
    for (int lane = 0; lane < kSliceRows; lane += kLanes) {
      Doubles total = slice.columnKind == ColumnKind::consecutive
                          ? readSlice<ColumnKind::consecutive>(slice, lane, job.x, terms)
                      : slice.columnKind == ColumnKind::offsets
                          ? readSlice<ColumnKind::offsets>(slice, lane, job.x, terms)
                          : readSlice<ColumnKind::indices>(slice, lane, job.x, terms);
      if (job.b) {
        const Doubles b = gather<uint16_t>(job.b, slice.rows + lane);
        terms.at[terms.count++] = {Doubles{} - job.bScale, b};
        total += magnitudeOf(b * job.bScale);
      }
      const Doubles binades = binadeAbove(total);
      EnclosureOf<Doubles> sum = encloseTerms(terms, binades);
      Doubles bounds = boundOf(sum);
      if (isAnyNan(bounds)) [[unlikely]] {
        const Doubles grains = grainOfTerms(terms);
        bounds = boundOf(sharpened(sum, grains));
        if (isAnyNan(bounds)) {
          sum = encloseTermsClosely(terms, binades, grains);
          bounds = boundOf(sum);
          for (int row = 0; row < kLanes; row++) {
            if (__builtin_isnan(bounds[row]))
              outcome.undecided[outcome.undecidedCount++] = slice.rows[lane + row];
          }
        }
      }
      storeLanes(job.b ? Doubles{} - sum.high : sum.high, slice, lane, job.values);
      if (job.bounds) storeLanes(magnitudeOf(bounds), slice, lane, job.bounds);
      leastBound = lanewiseMin(bounds, leastBound);
    }
  }
  outcome.isAnyMissed = sumOfLanes(Bits(leastBound < 0)) != 0;
}
