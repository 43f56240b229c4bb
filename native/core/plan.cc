#include "core/plan.h"

#include <stdexcept>
#include <string>

namespace qdot {

void Plan::assign(int bin, Precision precision) {
  const int highestAllowed = runs_.empty() ? kHighestBin : runs_.back().lowest - 1;
  if (bin < kLowestBin || bin > highestAllowed) {
    throw std::invalid_argument("expected a bin from " + std::to_string(kLowestBin) + " to " +
                                std::to_string(highestAllowed) + " next in the plan, received " +
                                std::to_string(bin));
  }
  if (runs_.empty() || runs_.back().precision != precision) runs_.push_back({bin, bin, precision});
  for (int filled = bin; filled <= runs_.back().lowest; filled++) table_[filled - kLowestBin] = precision;
  runs_.back().lowest = bin;
}

}  // namespace qdot
