#include "cuda/device_plan.h"

#include <algorithm>

namespace qdot::cuda {
namespace {

// The highest bin of the window that holds the most terms, so that an outlier cannot draw it away.
int busiestWindowTop(const Plan& plan, const std::vector<BinCount>& bins) {
  const auto termsIn = [&](const BinCount& bin) {
    return plan.at(bin.exponent) == Precision::perforated ? 0 : bin.positive + bin.negative;
  };
  int bestTop = plan.runs().empty() ? 0 : plan.runs().front().highest;
  uint64_t most = 0, terms = 0;
  auto end = bins.begin();
  for (const BinCount& top : bins) {
    while (end != bins.end() && top.exponent - end->exponent < kWindowBins) terms += termsIn(*end++);
    if (terms > most) {
      most = terms;
      bestTop = top.exponent;
    }
    terms -= termsIn(top);
  }
  return bestTop;
}

}  // namespace

DevicePlan summarize(const Plan& plan, const std::vector<BinCount>& bins) {
  Precision highest = Precision::perforated;
  for (const Plan::Run& run : plan.runs()) highest = std::max(highest, run.precision);
  return {nullptr, highest, std::max(kLowestBin, busiestWindowTop(plan, bins) - kWindowBins + 1)};
}

}  // namespace qdot::cuda
