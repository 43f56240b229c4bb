#pragma once

#include <cstdint>

#include "core/bins.h"
#include "core/pairs.h"
#include "core/profile.h"
#include "cpu/kernels.h"

namespace qdot::cpu {

// One thread's counters. They take 550 KB, so a thread keeps its own and clears only what it touched.
class Tally {
 public:
  // Counters have 32 bits, so drain at least this often.
  static constexpr uint64_t kMaxBlocks = 1 << 15;

  // This thread's, with nothing counted.
  static Tally& fresh();

  // Counts a whole block, whose first pair has index `origin`.
  BlockSummary count(const Kernels& kernels, Pairs block, uint64_t origin);
  // Takes out everything counted so far.
  Profile drain();

 private:
  BinCount total(int bin) const;
  void clear();

  Counters counters_ = {};
  int lowestBin_ = kHighestBin, highestBin_ = kLowestBin;
  uint64_t firstNonFinite_ = kAllFinite;
};

}  // namespace qdot::cpu
