#include "cpu/tally.h"

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>

#include "core/operand.h"

namespace qdot::cpu {
namespace {

// Two normal operands have biased exponents of at least 1 each.
constexpr int kLowestKeyedBin = 2 - kBinBias;

// Keys of zeros, whose counters are never read.
constexpr auto kNoKeys = [] {
  std::array<uint16_t, kBlockPairs> keys{};
  for (int index = 0; index < kBlockPairs; index++) keys[index] = index % kCountersPerBin;
  return keys;
}();

}  // namespace

Tally& Tally::fresh() {
  thread_local const auto tally = std::make_unique<Tally>();
  // An exception may have cut its last use short.
  tally->clear();
  return *tally;
}

BlockSummary Tally::count(const Kernels& kernels, Pairs block, uint64_t origin) {
  uint16_t* keys = keys_[pendingKeys_ == keys_[0]];
  BlockSummary summary =
      kernels.scan(block.x, block.y, keys, pendingKeys_ ? pendingKeys_ : kNoKeys.data(), counters_);
  pendingKeys_ = summary.regular ? keys : nullptr;
  if (!summary.regular) summary = countOneByOne(block, origin);
  if (summary.lowestBin <= summary.highestBin) {
    lowestBin_ = std::min<int>(lowestBin_, summary.lowestBin);
    highestBin_ = std::max<int>(highestBin_, summary.highestBin);
  }
  return summary;
}

BlockSummary Tally::countOneByOne(Pairs block, uint64_t origin) {
  int lowest = kHighestBin, highest = kLowestBin;
  for (uint64_t index = 0; index < block.size; index++) {
    const Operand x = operandAt(block.x, index), y = operandAt(block.y, index);
    if (!x.finite || !y.finite) firstNonFinite_ = std::min(firstNonFinite_, origin + index);
    if (!hasBin(x, y)) continue;
    const int bin = x.exponent + y.exponent;
    irregularCounters_[bin - kLowestBin][x.negative != y.negative]++;
    lowest = std::min(lowest, bin);
    highest = std::max(highest, bin);
  }
  return {static_cast<int16_t>(lowest), static_cast<int16_t>(highest), false};
}

Profile Tally::drain() {
  if (pendingKeys_) {
    for (int index = 0; index < kBlockPairs; index++) counters_[pendingKeys_[index]]++;
  }
  const auto total = [this](int bin, int sign) -> uint64_t {
    const uint32_t irregular = irregularCounters_[bin - kLowestBin][sign];
    if (bin < kLowestKeyedBin) return irregular;
    const uint32_t* copies = counters_ + (bin + kBinBias) * kCountersPerBin + sign * kCounterCopies;
    return std::accumulate(copies, copies + kCounterCopies, irregular);
  };
  Profile profile{{}, firstNonFinite_};
  for (int bin = highestBin_; bin >= lowestBin_; bin--) {
    const BinCount count{bin, total(bin, 0), total(bin, 1)};
    if (count.positive + count.negative > 0) profile.bins.push_back(count);
  }
  clear();
  return profile;
}

void Tally::clear() {
  for (int bin = lowestBin_; bin <= highestBin_; bin++) {
    std::fill_n(irregularCounters_[bin - kLowestBin], 2, 0);
    if (bin >= kLowestKeyedBin)
      std::fill_n(counters_ + (bin + kBinBias) * kCountersPerBin, kCountersPerBin, 0);
  }
  pendingKeys_ = nullptr;
  lowestBin_ = kHighestBin;
  highestBin_ = kLowestBin;
  firstNonFinite_ = kAllFinite;
}

}  // namespace qdot::cpu
