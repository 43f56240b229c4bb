#include "cpu/block_summer.h"

#include <algorithm>
#include <climits>

#include "core/reference.h"

namespace qdot::cpu {
namespace {

// Beyond these, a grid's constant or its remainders would leave float64's normal range.
constexpr int kHighestQuantum = 1023 - 54;
constexpr int kLowestQuantum = -1022 + kLowLadderBits;

// How far below its bin the last bit of a float64 product can lie. Quad's other half has its own ladder.
int bitsBelowBin(Precision precision) {
  if (precision == Precision::half) return 2 * (kHalfBits - 1);
  return precision == Precision::single ? 2 * (kSingleBits - 1) : kDoubleBits - 1;
}

Rounding roundingFor(Precision precision, Pairs block) {
  const size_t widest = std::max(bytesPer(block.x.dtype), bytesPer(block.y.dtype));
  if (precision == Precision::half && widest > 2) return Rounding::toHalf;
  return precision == Precision::single && widest > 4 ? Rounding::toSingle : Rounding::none;
}

std::optional<Window> windowOf(const Plan& plan) {
  Window window{0, 0, kHighestBin + 1, kHighestBin + 1};
  for (const Plan::Run& run : plan.runs()) {
    if (run.precision != Precision::perforated) window.firstBin = run.lowest;
    if (run.precision != Precision::quad) continue;
    if (&run != &plan.runs().front()) return std::nullopt;
    window.firstQuadBin = run.lowest;
  }
  std::optional<Precision> aboveWindow;
  for (const Plan::Run& run : plan.runs()) {
    const Precision precision = std::min(run.precision, Precision::double_);
    const int last = std::min(run.highest - window.firstBin, 63);
    if (last < 0) break;
    if (last == 63 && aboveWindow.value_or(precision) != precision) return std::nullopt;
    if (last == 63) aboveWindow = precision;
    const int first = std::clamp(run.lowest - window.firstBin, 0, 63);
    const uint64_t bits = (UINT64_MAX >> first) & (UINT64_MAX << (63 - last));
    if (static_cast<int>(precision) & 1) window.lowPlane |= bits;
    if (static_cast<int>(precision) & 2) window.highPlane |= bits;
  }
  return window;
}

void addTotals(const int64_t* totals, int grids, int firstQuantum, ExactSum& sum) {
  for (int grid = 0; grid < grids; grid++) {
    const int64_t total = totals[grid];
    const uint64_t magnitude = total < 0 ? -static_cast<uint64_t>(total) : total;
    sum.add({magnitude, firstQuantum - grid * kGridBits, total < 0});
  }
}

}  // namespace

// What the plan asks of the bins that a block spans.
struct BlockSummer::Needs {
  int runs = 0;
  Precision highestPrecision = Precision::perforated;
  // Over the bins that are not perforated.
  int highestBin = INT_MIN, lowestBit = INT_MAX;
};

BlockSummer::BlockSummer(const Kernels& kernels, const Plan& plan)
    : kernels_(kernels), plan_(plan), window_(windowOf(plan)) {}

void BlockSummer::add(Pairs block, BlockSummary summary, ExactSum& sum) const {
  const Needs needs = needsOf(summary);
  if (needs.highestPrecision == Precision::perforated) return;
  const std::optional<BlockJob> job = summary.regular ? jobFor(block, needs) : std::nullopt;
  if (!job) return addTerms(block, plan_, sum);

  GridTotals totals;
  kernels_.sum(block.x, block.y, *job, totals);
  addTotals(totals.high, job->grids, job->firstQuantum, sum);
  if (job->exactProducts) addTotals(totals.low, job->grids, job->firstQuantum - kLowLadderBits, sum);
}

BlockSummer::Needs BlockSummer::needsOf(BlockSummary summary) const {
  Needs needs;
  for (const Plan::Run& run : plan_.runs()) {
    const int highest = std::min<int>(run.highest, summary.highestBin);
    const int lowest = std::max<int>(run.lowest, summary.lowestBin);
    if (lowest > highest) continue;
    needs.runs++;
    if (run.precision == Precision::perforated) continue;
    needs.highestPrecision = std::max(needs.highestPrecision, run.precision);
    needs.highestBin = std::max(needs.highestBin, highest);
    needs.lowestBit = std::min(needs.lowestBit, lowest - bitsBelowBin(run.precision));
  }
  return needs;
}

std::optional<BlockJob> BlockSummer::jobFor(Pairs block, const Needs& needs) const {
  // A term of bin E is at most 2^(E+2).
  const int firstQuantum = needs.highestBin + 2 - 51;
  const int gridsNeeded = 1 + (firstQuantum - needs.lowestBit + kGridBits - 1) / kGridBits;
  const int grids = gridsNeeded <= 3 ? gridsNeeded : kMaxGrids;
  const int lastQuantum = firstQuantum - (grids - 1) * kGridBits;
  if (gridsNeeded > kMaxGrids || firstQuantum > kHighestQuantum || lastQuantum < kLowestQuantum)
    return std::nullopt;

  const bool hasFloat64 = block.x.dtype == Dtype::float64 || block.y.dtype == Dtype::float64;
  const bool exactProducts = hasFloat64 && needs.highestPrecision == Precision::quad;
  if (needs.runs == 1)
    return BlockJob{roundingFor(needs.highestPrecision, block), exactProducts, grids, firstQuantum, {}};
  if (!window_) return std::nullopt;
  return BlockJob{Rounding::byBin, exactProducts, grids, firstQuantum, *window_};
}

}  // namespace qdot::cpu
