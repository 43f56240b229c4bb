#include "core/hard_sparse.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "core/norm.h"
#include "core/rounding.h"

namespace qdot {
namespace {

using Numbers = std::vector<double>;

// These first elements of x are 1, and the rest come in equal pairs, so that a row can cancel at will.
constexpr uint32_t kOnes = 6;

enum Kind { plain, empty, tie, besideTie, cancelling, wide, tiny, underflowingRest, exactlyZero, kKinds };

Vector vectorOf(const Numbers& numbers) {
  return {reinterpret_cast<const std::byte*>(numbers.data()), Dtype::float64};
}

void addProduct(ExactSum& sum, double a, double b) {
  const auto operandOf = [](const double& number) {
    return operandAt<Dtype::float64>(reinterpret_cast<const std::byte*>(&number), 0);
  };
  if (a != 0 && b != 0) sum.add(termOf(operandOf(a), operandOf(b), Precision::quad));
}

ExactSum exactDot(const Numbers& u, const Numbers& v) {
  ExactSum sum;
  for (size_t at = 0; at < u.size(); at++) addProduct(sum, u[at], v[at]);
  return sum;
}

double dotOf(const Numbers& u, const Numbers& v) { return roundToFloat64(exactDot(u, v).value()).value; }
double normOf(const Numbers& v) { return normOfSquares(exactDot(v, v).value()).value(); }

template <class ElementAt>
Numbers numbersOf(size_t size, ElementAt elementAt) {
  Numbers numbers(size);
  for (size_t at = 0; at < size; at++) numbers[at] = elementAt(at);
  return numbers;
}

}  // namespace

HardSparse::HardSparse(uint32_t size, uint64_t seed) : size_(size), random_(seed), x_(size, 1) {
  for (uint32_t at = kOnes; at < size; at++) x_[at] = at % 2 ? x_[at - 1] : draw(-3, 3);
  for (uint32_t row = 0; row < size; row++) addRow(row);
}

Elements HardSparse::elements() const {
  return {vectorOf(values_), size_, size_, rowStarts_.data(), columnIndices_.data()};
}

double HardSparse::draw(int lowestExponent, int highestExponent) {
  const int exponent = lowestExponent + static_cast<int>(random_() % (highestExponent - lowestExponent + 1));
  const uint64_t bits = random_();
  return std::ldexp(static_cast<double>(bits >> 11 | uint64_t{1} << 52), exponent - 52) * (bits & 1 ? -1 : 1);
}

void HardSparse::addRow(uint32_t row) {
  const auto kind = static_cast<Kind>(row % kKinds);
  const auto add = [&](uint32_t column, double value) {
    columnIndices_.push_back(column);
    values_.push_back(value);
  };
  if (kind == tie || kind == besideTie) {
    // Half an ulp of either sign, and then a nudge from just below that to far below it.
    const double first = draw(-8, 8), halfUlp = std::ldexp(random_() % 2 ? 1 : -1, std::ilogb(first) - 53);
    add(0, first);
    add(1, halfUlp);
    if (kind == besideTie)
      add(2, std::ldexp(halfUlp, row % 2 ? -1 - static_cast<int>(random_() % 32) : -200));
  }
  if (kind == cancelling) add(3, draw(-130, -40));
  const bool cancels = kind == tie || kind == besideTie || kind == cancelling || kind == exactlyZero;
  // One row of each kind is as long as can be.
  const uint32_t room = (size_ - kOnes) / 2;
  const uint32_t pairs = kind == empty       ? 0
                         : row / kKinds == 2 ? room
                                             : std::min<uint32_t>(room, random_() % 6);
  const uint32_t first = kOnes + 2 * static_cast<uint32_t>(random_() % (room - pairs + 1));
  for (uint32_t column = first; column < first + 2 * pairs; column++) {
    const double value = kind == tiny               ? draw(-1074, -1020)
                         : kind == underflowingRest ? draw(-1022, -1012)
                         : kind == plain            ? draw(-2, 2)
                                                    : draw(-60, 60);
    add(column, cancels && column % 2 ? -values_.back() : value);
  }
  rowStarts_.push_back(static_cast<uint32_t>(values_.size()));
}

Dyadic HardSparse::exactRow(uint32_t row, const Numbers& x, double b, double bScale) const {
  ExactSum sum;
  const double sign = bScale == 0 ? 1 : -1;
  elements().forEachNonZero(row,
                            [&](uint64_t column, double value) { addProduct(sum, sign * value, x[column]); });
  addProduct(sum, b, bScale);
  return sum.value();
}

Numbers HardSparse::times(const Numbers& x) const {
  return numbersOf(size_, [&](uint32_t row) { return roundToFloat64(exactRow(row, x)).value; });
}

std::optional<std::string> HardSparse::faultOfProducts(SparseRows& rows) const {
  // The residual leaves only what rounding took from each row.
  const Numbers product = times(x_), b = numbersOf(size_, [&](size_t row) { return product[row] * -2; });
  for (const double bScale : {0.0, -0.5}) {
    Numbers highs(size_), lows(size_), errors(size_);
    rows.enclose({vectorOf(x_).data, bScale == 0 ? nullptr : vectorOf(b).data, bScale},
                 {highs.data(), lows.data(), errors.data()});
    for (uint32_t row = 0; row < size_; row++) {
      const Rounded expected = roundToFloat64(exactRow(row, x_, b[row], bScale));
      const bool isEnclosed = expected.error <= (std::abs(lows[row]) + errors[row]) * (1 + 0x1p-50);
      const bool mayBeOpen = row % kKinds != empty && (row % kKinds != plain || bScale != 0);
      if (std::isnan(highs[row]) ? !mayBeOpen : highs[row] != expected.value || !isEnclosed)
        return "wrong sum of sparse row " + std::to_string(row) + (bScale == 0 ? "" : " in a residual");
    }
  }
  return std::nullopt;
}

std::optional<std::string> HardSparse::faultOfSteps(DeviceWorkspace& workspace) const {
  const auto holds = [&](Slot slot, const Numbers& expected) {
    Numbers found(size_);
    workspace.read(slot, found.data());
    return found == expected;
  };
  const auto fused = [&](double scale, const Numbers& v, const Numbers& w) {
    return numbersOf(size_, [&](size_t at) { return std::fma(scale, v[at], w[at]); });
  };
  const Numbers diagonal = numbersOf(size_, [](size_t at) { return 0.1 * static_cast<double>(at + 3); });
  Numbers x(size_), r = x_, p = x_;
  workspace.write(Slot::x, nullptr);
  workspace.write(Slot::r, r.data());
  workspace.write(Slot::p, p.data());
  workspace.write(Slot::diagonal, diagonal.data());
  for (const double alpha : {0.3, -1.7}) {
    const Numbers q = times(p);
    if (workspace.multiply(true) != dotOf(p, q) || !holds(Slot::q, q)) return "wrong product in a solver";
    x = fused(alpha, p, x);
    r = fused(-alpha, q, r);
    const Numbers z = numbersOf(size_, [&](size_t at) { return r[at] / diagonal[at]; });
    const auto stepped = workspace.step(alpha, DBL_MAX, true);
    if (!stepped || stepped->rDotZ != dotOf(r, z) || stepped->rNorm != normOf(r) || !holds(Slot::x, x))
      return "wrong step of conjugate gradient";
    p = fused(alpha, p, z);
    if (!workspace.addScaled(Slot::p, alpha, Slot::p, Slot::z) || !holds(Slot::p, p))
      return "wrong direction";
  }

  double largest = 0;
  for (const double element : p) largest = std::max(largest, std::abs(element) / 3);
  const Numbers unit =
      numbersOf(size_, [&](size_t at) { return std::ldexp(p[at] / 3, -std::ilogb(largest) - 1); });
  workspace.divide(Slot::q, Slot::p, 3);
  workspace.rescale(Slot::q);
  if (!holds(Slot::q, unit) || workspace.dot(Slot::q, Slot::p) != dotOf(unit, p))
    return "wrong step of the power method";
  if (workspace.step(DBL_MAX, DBL_MAX, false) || !holds(Slot::x, x))
    return "a step's overflow went unnoticed";
  return std::nullopt;
}

}  // namespace qdot
