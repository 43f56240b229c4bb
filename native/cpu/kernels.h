#pragma once

// The boundary between the passes and the code that is built once per instruction set.

#include <cstdint>

#include "core/pairs.h"

namespace qdot::cpu {

// A kernel always takes this many pairs. Each adds at most 2^51 to a grid's 64-bit total.
constexpr int kBlockPairs = 512;

// A key is the index of a counter: the sum of the two biased exponents, the product's sign, and one of
// eight copies, so that neighbours in one bin do not wait for each other's stores. Zeros have the sum 0.
constexpr int kCounterCopies = 8;
constexpr int kCountersPerBin = 2 * kCounterCopies;
constexpr int kKeyCount = 1 << 16;
constexpr int kBinBias = 2 * 1023;

struct BlockSummary {
  // Over the pairs that have a bin. With none, highestBin < lowestBin.
  int16_t lowestBin, highestBin;
  // Every operand is zero, or normal and below 2^961, where float64 arithmetic rounds it without overflow.
  bool regular;
};

// Terms are summed on a ladder of fixed-point grids, each this much finer than the one before.
constexpr int kGridBits = 52;
constexpr int kMaxGrids = 6;
// The ladder for the low halves of exact products lies this far below the other.
constexpr int kLowLadderBits = 53;

// What becomes of the operands.
enum class Rounding : uint8_t { none, toHalf, toSingle, byBin };

// Precisions of the 64 bins from `firstBin` up, with quad given as double. Bit 63 − k of each plane is one
// bit of the precision of bin firstBin + k. Bins above share the last one's; bins below are perforated.
struct Window {
  uint64_t lowPlane, highPlane;
  int firstBin;
  int firstQuadBin;
};

struct BlockJob {
  Rounding rounding;
  // Whether the rounding errors of products are added too: of all, or under byBin from firstQuadBin up.
  bool exactProducts;
  // 1, 2, 3 or kMaxGrids.
  int grids;
  // Exponent of the first grid's spacing. No term is above 2^51 of these.
  int firstQuantum;
  Window window;
};

// Multiples of each grid's spacing.
struct GridTotals {
  int64_t high[kMaxGrids], low[kMaxGrids];
};

struct Kernels {
  // Writes the block's keys, which mean something only if it is regular. Meanwhile it counts the keys of
  // an earlier block, since that work needs other execution units.
  BlockSummary (*scan)(Vector x, Vector y, uint16_t* keys, const uint16_t* earlierKeys, uint32_t* counters);
  // For regular blocks.
  void (*sum)(Vector x, Vector y, const BlockJob& job, GridTotals& totals);
};

extern const Kernels kAvx512Kernels, kAvx2Kernels, kPortableKernels;

}  // namespace qdot::cpu
