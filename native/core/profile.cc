#include "core/profile.h"

#include <algorithm>

namespace qdot {

void Profile::merge(const Profile& other) {
  firstNonFinite = std::min(firstNonFinite, other.firstNonFinite);
  if (firstNonFinite != kAllFinite) {
    bins.clear();
    return;
  }
  std::vector<BinCount> merged;
  merged.reserve(bins.size() + other.bins.size());
  auto ours = bins.cbegin();
  for (BinCount bin : other.bins) {
    while (ours != bins.cend() && ours->exponent > bin.exponent) merged.push_back(*ours++);
    if (ours != bins.cend() && ours->exponent == bin.exponent) {
      bin.positive += ours->positive;
      bin.negative += ours->negative;
      ++ours;
    }
    merged.push_back(bin);
  }
  merged.insert(merged.end(), ours, bins.cend());
  bins = std::move(merged);
}

}  // namespace qdot
