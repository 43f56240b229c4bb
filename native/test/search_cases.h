#pragma once

// Matrices and queries that are the same on every machine. Most leave one term of the bound alone to cover
// the error, so that an interval fails if that term is too small.

#include <cmath>
#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

namespace qdot {

struct SearchCase {
  std::string name;
  uint64_t columns;
  std::vector<double> rows, queries;
  // Whether some row's error must come within 1% of its bound.
  bool hasNoSlack = false;
};

class SearchCases {
 public:
  explicit SearchCases(uint64_t seed) : random_(seed) {}

  std::vector<SearchCase> all() {
    const auto uniform = [this](uint64_t) { return unit(); };
    const auto shifted = [this](int bits) {
      return [=, this](uint64_t) { return 1 + std::ldexp(unit(), -bits); };
    };
    const auto tiny = [this](int bits) { return [=, this](uint64_t) { return std::ldexp(unit(), -bits); }; };
    const auto ofAnySize = [this](uint64_t) {
      const int exponent = static_cast<int>(random_() % 240) - 200;
      return std::ldexp(unit(), exponent);
    };
    // Each is a whole number of steps, under any largest code.
    const auto onSteps = [this](uint64_t column) {
      return column == 0 ? 0 : column == 1 ? 1 : static_cast<double>(random_() % 3) - 1;
    };
    const auto firstAxis = [this](uint64_t column) { return column == 0 ? 2 + unit() : 0; };
    const auto oneDirection = [](uint64_t column) { return std::sqrt(static_cast<double>(column + 2)); };
    // Under half a step, so that each gets the code 0 and all that is dropped points one way.
    const auto underAStep = [this, small = 0.0](uint64_t column) mutable {
      if (column == 0) small = (2 + unit()) / 800;
      return column == 0 ? 0 : column == 1 ? 1 : small;
    };
    const auto alongDropped = [](uint64_t column) { return column < 2 ? 0.0 : 1; };
    // Subtracting the origin is exact in one column, and rounds in the next.
    const auto partlyFar = [this](uint64_t column) {
      const int exponent = -static_cast<int>(random_() % 9);
      return column % 2 ? std::ldexp(unit(), exponent) : 1e6 + unit();
    };
    // From an origin at one of them, the other is again far from zero.
    const auto twoClusters = [this](uint64_t) {
      const double middle = random_() % 3 ? 1e3 : -0.1;
      return middle + std::ldexp(unit(), -12);
    };
    return {
        make("uniform", 37, uniform, uniform),
        make("a large mean", 21, shifted(6), shifted(6)),
        make("a huge mean", 5, shifted(22), shifted(22)),
        make("one column", 1, uniform, uniform),
        make("one column of close numbers", 1, shifted(20), shifted(20)),
        make("a mean that leaves few bits", 6, shifted(48), shifted(48)),
        make("some columns far from zero", 11, partlyFar, partlyFar),
        make("two clusters", 1, twoClusters, twoClusters),
        make("queries far from the rows", 4, shifted(30), uniform),
        make("one direction", 9, oneDirection, oneDirection),
        make("rows of any size", 2, ofAnySize, uniform),
        make("queries of any size", 2, uniform, ofAnySize),
        make("scores that underflow", 3, tiny(536), tiny(536)),
        withNoMean(make("codes that drop nothing", 12, onSteps, onSteps)),
        withNoMean(make("queries along the centre", 3, uniform, firstAxis)),
        withNoSlack(make("the row's rounding along the query", 40, underAStep, alongDropped)),
        withNoSlack(make("the query's rounding along the row", 40, alongDropped, underAStep)),
    };
  }

 private:
  using Element = std::function<double(uint64_t column)>;
  // Neither fills its last tile or panel.
  static constexpr uint64_t kRows = 116, kQueries = 15;

  // From −1 to 1.
  double unit() { return std::ldexp(static_cast<int64_t>(random_()) >> 11, -52); }

  static SearchCase make(std::string name, uint64_t columns, const Element& ofRow, const Element& ofQuery) {
    SearchCase made{std::move(name), columns, {}, {}};
    for (uint64_t at = 0; at < kRows * columns; at++) made.rows.push_back(ofRow(at % columns));
    for (uint64_t at = 0; at < kQueries * columns; at++) made.queries.push_back(ofQuery(at % columns));
    return made;
  }

  // The centre is the mean of the odd rows. Here they cancel in pairs, which makes it the first axis.
  static SearchCase withNoMean(SearchCase made) {
    for (uint64_t at = 0; at < made.rows.size(); at++) {
      if (at / made.columns % 4 == 3) made.rows[at] = -made.rows[at - 2 * made.columns];
    }
    return made;
  }

  static SearchCase withNoSlack(SearchCase made) {
    made.hasNoSlack = true;
    return withNoMean(std::move(made));
  }

  std::mt19937_64 random_;
};

}  // namespace qdot
