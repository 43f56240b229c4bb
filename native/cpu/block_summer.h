#pragma once

#include <optional>

#include "core/exact_sum.h"
#include "core/pairs.h"
#include "core/plan.h"
#include "cpu/kernels.h"

namespace qdot::cpu {

// Adds up blocks under one plan, each in the cheapest way that its summary allows: not at all, without a
// look-up, on as few grids as its bins need, or one pair at a time.
class BlockSummer {
 public:
  BlockSummer(const Kernels& kernels, const Plan& plan);

  // Takes a whole block.
  void add(Pairs block, BlockSummary summary, ExactSum& sum) const;

 private:
  struct Needs;

  Needs needsOf(BlockSummary summary) const;
  std::optional<BlockJob> jobFor(Pairs block, const Needs& needs) const;

  const Kernels& kernels_;
  const Plan& plan_;
  // None where the plan changes precision over more than 64 bins, or has quad below a lower precision.
  std::optional<Window> window_;
};

}  // namespace qdot::cpu
