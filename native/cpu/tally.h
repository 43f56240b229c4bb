#pragma once

#include <cstdint>

#include "core/bins.h"
#include "core/pairs.h"
#include "core/profile.h"
#include "cpu/kernels.h"

namespace qdot::cpu {

// One thread's counters. They take 300 KB, so a thread keeps its own and clears only what it touched.
class Tally {
 public:
  // Counters have 32 bits, so drain at least this often.
  static constexpr uint64_t kMaxBlocks = 1 << 16;

  // This thread's, with nothing counted.
  static Tally& fresh();

  // Counts a whole block, whose first pair has index `origin`.
  BlockSummary count(const Kernels& kernels, Pairs block, uint64_t origin);
  // Takes out everything counted so far.
  Profile drain();

 private:
  BlockSummary countOneByOne(Pairs block, uint64_t origin);
  void clear();

  alignas(64) uint32_t counters_[kKeyCount] = {};
  // For irregular blocks, which reach below the bins that keys can name.
  uint32_t irregularCounters_[kBinCount][2] = {};
  alignas(64) uint16_t keys_[2][kBlockPairs] = {};
  // Which of keys_ is still to be counted, if any.
  const uint16_t* pendingKeys_ = nullptr;
  int lowestBin_ = kHighestBin, highestBin_ = kLowestBin;
  uint64_t firstNonFinite_ = kAllFinite;
};

}  // namespace qdot::cpu
