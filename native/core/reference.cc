#include "core/reference.h"

#include <functional>
#include <map>

#include "core/operand.h"
#include "core/term.h"

namespace qdot {

Profile referenceProfile(Pairs pairs) {
  std::map<int, BinCount, std::greater<>> counts;
  for (uint64_t index = 0; index < pairs.size; index++) {
    const Operand x = operandAt(pairs.x, index), y = operandAt(pairs.y, index);
    if (!x.finite || !y.finite) return {{}, index};
    if (!hasBin(x, y)) continue;
    const int exponent = x.exponent + y.exponent;
    BinCount& bin = counts.try_emplace(exponent, BinCount{exponent, 0, 0}).first->second;
    (x.negative == y.negative ? bin.positive : bin.negative)++;
  }
  Profile profile;
  for (const auto& [exponent, bin] : counts) profile.bins.push_back(bin);
  return profile;
}

void addTerms(Pairs pairs, const Plan& plan, ExactSum& sum) {
  for (uint64_t index = 0; index < pairs.size; index++) {
    const Operand x = operandAt(pairs.x, index), y = operandAt(pairs.y, index);
    if (!hasBin(x, y)) continue;
    const Precision precision = plan.at(x.exponent + y.exponent);
    if (precision != Precision::perforated) sum.add(termOf(x, y, precision));
  }
}

DigitSums referenceRowSums(const NarrowRows& rows, uint64_t row, Width width, Digits x) {
  DigitSums sums{};
  for (uint64_t column = 0, at = row * rows.stride; column < rows.stride; column++, at++) {
    const int64_t high = rows.digits.high[at];
    sums.highHigh += high * x.high[column];
    if (width != Width::bits32) continue;
    const int64_t low = rows.digits.low[at];
    sums.mixed += high * x.low[column] + low * x.high[column];
    sums.lowLow += low * x.low[column];
  }
  return sums;
}

}  // namespace qdot
