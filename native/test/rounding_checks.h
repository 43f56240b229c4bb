#pragma once

// Holds the one-pass kernels to the reference on the hard cases.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/hard_cases.h"
#include "core/reference.h"
#include "core/rounding.h"
#include "cpu/rounded_dot.h"
#include "matrix/product.h"

namespace qdot {

inline ExactSum referenceDot(Pairs pairs) {
  Plan plan;
  plan.assign(kHighestBin, Precision::quad);
  plan.assign(kLowestBin, Precision::quad);
  ExactSum sum;
  addTerms(pairs, plan, sum);
  return sum;
}

inline bool isFinite(Pairs pairs) { return referenceProfile(pairs).firstNonFinite == kAllFinite; }

// The error itself is checked here, since a rounded value would show few of the faults in it.
inline bool holds(const Enclosure& enclosure, Pairs pairs) {
  if (std::isnan(enclosure.low)) return true;
  const double parts[] = {enclosure.high, enclosure.low, -1, -1};
  const Vector first{reinterpret_cast<const std::byte*>(parts), Dtype::float64};
  ExactSum difference = referenceDot(pairs);
  difference.merge(referenceDot({first, first.from(2), 2}));
  return isFinite(pairs) && std::abs(roundToFloat64(difference.value()).value) <= enclosure.error;
}

inline bool isRight(cpu::RoundedDot result, Pairs pairs) {
  if (!isFinite(pairs)) return std::isnan(result.value);
  if (std::isnan(result.value)) {
    // Only huge operands or products may be left to a session.
    for (uint64_t at = 0; at < pairs.size; at++) {
      const int x = operandAt(pairs.x, at).exponent, y = operandAt(pairs.y, at).exponent;
      if (std::max({x, y, x + y}) > 990) return true;
    }
    return false;
  }
  const Dyadic exact = referenceDot(pairs).value();
  return result.value == roundToFloat64(exact).value && (result.errorBound == 0) == exact.words.empty();
}

// Each case is taken whole, as pairs of rows, and as a matrix times one row. `bits` gets the matrix's bounds,
// which must be the same on every machine.
inline std::optional<std::string> firstWrongRounding(const std::shared_ptr<cpu::CpuBackend>& cpu,
                                                     uint64_t cases, uint64_t maxSize,
                                                     std::vector<uint64_t>& bits) {
  for (uint64_t number = 0; number < cases; number++) {
    const HardCase hardCase(number, maxSize);
    const Pairs pairs = hardCase.pairs();
    Enclosure enclosure;
    cpu->pool().run(1, [&] { enclosure = cpu->kernels().anchored.enclose(pairs); });
    if (!holds(enclosure, pairs)) return "false enclosure of " + hardCase.describe();
    if (!isRight(cpu::roundedDot(*cpu, pairs), pairs)) return "wrong rounding of " + hardCase.describe();

    const uint64_t columns = std::min(1 + number % 101, pairs.size), rows = pairs.size / columns;
    std::vector<double> values(rows), bounds(rows);
    cpu::roundedDots(*cpu, pairs.slice(0, rows * columns), rows, values.data(), bounds.data());
    for (uint64_t row = 0; row < rows; row++) {
      if (!isRight({values[row], bounds[row]}, pairs.slice(row * columns, columns)))
        return "wrong rounding in the rows of " + hardCase.describe();
    }

    if (!isFinite(pairs)) continue;
    matrix::DigitsForm form({cpu, {pairs.x, rows, columns}});
    form.build(Deadline::max());
    constexpr double kTolerances[] = {0, 3e-17, 6e-17};
    const Tolerances tolerances{kTolerances[number % 3], 0};
    if (matrix::multiply(form, cpu, {pairs.y, tolerances, values.data(), bounds.data()}).firstOverflowingRow)
      continue;
    for (uint64_t row = 0; row < rows; row++) {
      const auto [value, error] =
          roundToFloat64(referenceDot({pairs.x.from(row * columns), pairs.y, columns}).value());
      if (values[row] != value || !(error <= bounds[row]) || (error == 0) != (bounds[row] == 0))
        return "wrong stored row in " + hardCase.describe();
      bits.push_back(std::bit_cast<uint64_t>(bounds[row]));
    }
  }
  return std::nullopt;
}

}  // namespace qdot
