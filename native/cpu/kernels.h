#pragma once

// The boundary between the passes and the code that is built once per instruction set.

#include <cstdint>

#include "core/bins.h"
#include "core/narrow_rows.h"
#include "core/pairs.h"
#include "cpu/anchored_kernels.h"
#include "cpu/sparse_kernels.h"

namespace qdot::cpu {

// A kernel always takes this many pairs. Each adds at most 2^51 to a grid's 64-bit total.
constexpr int kBlockPairs = 1024;

// Two biased exponents add up to their bin plus this. Pairs with a zero are given the sum 0.
constexpr int kBinBias = 2 * 1023;
constexpr int kExponentSums = 4096;
// Neighbours in one bin go to different copies of its counter, and so do not wait for each other's stores.
constexpr int kCounterCopies = 8;
// Irregular blocks count their zeros in this many counters, which nothing reads.
constexpr int kZeroCounters = 32;

// A pair is counted in one of these, by whichever way is fastest for its block.
struct alignas(64) Counters {
  // By exponent sum. A word has all of its pairs in the low half, and the negative ones again in the high
  // half.
  uint64_t bySlices[kExponentSums][kCounterCopies];
  // By exponent sum, sign and copy.
  uint32_t byKeys[kExponentSums * 2 * kCounterCopies];
  // After the unread ones, by bin and sign. Only these reach the bins of subnormals.
  uint32_t irregular[kZeroCounters + 2 * kBinCount];
};

// The pairs that a kernel prefetches, at an even pace, while it works on a block. `first` counts from the
// block's start. Hardware prefetch alone stops at each page, and whenever a kernel pauses in its reading.
struct PairsAhead {
  int64_t first;
  int count;
};
// For a pass with one kernel. On Zen 5, 384 pairs ahead and 1,024 were both 10% slower.
constexpr PairsAhead kAheadAlone = {640, kBlockPairs};
// Where each block is counted and then summed, the two kernels share the fetching of the next. That is a
// fifth quicker than leaving it all to either.
constexpr PairsAhead kAheadOfCount = {kBlockPairs, kBlockPairs / 2};
constexpr PairsAhead kAheadOfSum = {kBlockPairs * 3 / 2, kBlockPairs / 2};

enum class BlockKind : uint8_t {
  // Every operand is zero, or normal and below 2^961, where float64 arithmetic rounds it without overflow.
  regular,
  irregular,
  // Nothing was counted.
  nonFinite,
};

struct BlockSummary {
  // Over the pairs that have a bin. With none, highestBin < lowestBin.
  int16_t lowestBin, highestBin;
  BlockKind kind;
};

// Terms are summed on a series of fixed-point grids, each this much finer than the one before.
constexpr int kGridBits = 52;
constexpr int kMaxGrids = 6;
// The low halves of exact products have grids of their own, this many bits below the others.
constexpr int kLowGridOffset = 53;

// A precision for the bins from `firstBin` up to the next range's.
struct PrecisionRange {
  int firstBin;
  Precision precision;
};
// The budget selection needs five. The paper's rule adds a few where bins hold few pairs.
constexpr int kMaxRanges = 32;

struct BlockJob {
  // Lowest first. The first also takes all bins below it. With only one there is no look-up.
  PrecisionRange ranges[kMaxRanges];
  int rangeCount;
  // 1, 2, 3 or kMaxGrids.
  int grids;
  // Exponent of the first grid's spacing. No term is above 2^51 of these.
  int firstQuantum;
  // Whether a range is quad, whose products' rounding errors go on the low grids.
  bool exactProducts;
  PairsAhead ahead;
};

// Multiples of each grid's spacing.
struct GridTotals {
  int64_t high[kMaxGrids], low[kMaxGrids];
};

struct alignas(64) RescaledBlock {
  double x[kBlockPairs], y[kBlockPairs];
};

struct Kernels {
  BlockSummary (*count)(Vector x, Vector y, Counters& counters, PairsAhead ahead);
  // Takes only regular blocks.
  void (*sum)(Vector x, Vector y, const BlockJob& job, GridTotals& totals);
  // Makes any finite block regular. Operands keep their significands and signs, bin `highestBin` becomes bin
  // 0, and pairs outside the given bins, which span less than 1022, become zeros.
  void (*rescale)(Vector x, Vector y, int lowestBin, int highestBin, RescaledBlock& rescaled);
  // As RowSummer::sum.
  void (*sumRows)(const NarrowRows& rows, Digits x, uint64_t firstRow, uint64_t count, const Width* widths,
                  DigitSums* sums);
  const AnchoredKernels& anchored;
  const SparseKernels& sparse;
};

extern const Kernels kAvx512Kernels, kAvx2Kernels, kPortableKernels;

}  // namespace qdot::cpu
