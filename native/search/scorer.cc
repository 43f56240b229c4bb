#include "search/scorer.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>

#include "core/rounding.h"
#include "cpu/exact_dot.h"
#include "search/cosine.h"

namespace qdot::search {

Scorer::Scorer(const Rows& matrix, Metric metric, Vector query)
    : matrix_(matrix),
      metric_(metric),
      query_(query),
      querySquares_(metric == Metric::dot
                        ? Enclosure{}
                        : measure(*matrix.kernels.sums, query, matrix.elements.columns).squares),
      dots_(*matrix.kernels.sums, query, matrix.elements.columns) {}

void Scorer::score(const uint64_t* rows, size_t count, double* scores) const {
  bool allDecided = true;
  for (size_t first = 0; first < count; first += cpu::kBatchRows) {
    const auto batch = static_cast<int>(std::min<size_t>(cpu::kBatchRows, count - first));
    allDecided &= scoreInFloats(rows + first, batch, scores + first);
  }
  if (!allDecided) scoreRest(rows, count, scores);
}

bool Scorer::scoreInFloats(const uint64_t* rows, int count, double* scores) const {
  const Elements elements = matrix_.elements;
  const uint64_t rowBytes = elements.columns * bytesPer(elements.data.dtype);
  cpu::RowBatch batch;
  batch.dtype = elements.data.dtype;
  batch.count = count;
  cpu::EnclosedRows products, squares;
  const auto setSquares = [&](int at, const Enclosure& sum) {
    squares.high[at] = sum.high;
    squares.low[at] = sum.low;
    squares.error[at] = sum.error;
  };
  for (int at = 0; at < count; at++) batch.starts[at] = elements.data.data + rows[at] * rowBytes;
  if (matrix_.form) {
    for (int at = 0; at < count; at++) batch.scales[at] = matrix_.form->scales()[rows[at]];
    for (int at = 0; at < count && metric_ != Metric::dot; at++)
      __builtin_prefetch(matrix_.form->squares() + rows[at]);
  } else {
    for (int at = 0; at < count; at++) {
      const Measures measures = measure(*matrix_.kernels.sums, elements.row(rows[at]), elements.columns);
      batch.scales[at] = measures.scale;
      setSquares(at, measures.squares);
    }
  }
  // The kernel reads whole vectors, and ignores what it finds in these lanes.
  for (int at = count; at % cpu::kMostLanes != 0; at++) {
    for (cpu::EnclosedRows* sums : {&products, &squares})
      sums->high[at] = sums->low[at] = sums->error[at] = 1;
  }
  dots_.enclose(batch, products);
  for (int at = 0; at < count && matrix_.form && metric_ != Metric::dot; at++)
    setSquares(at, matrix_.form->squares()[rows[at]]);
  return matrix_.kernels.elements->roundScores(metric_, products, squares, querySquares_, count, scores);
}

// Far from zero, ‖a‖² + ‖x‖² − 2 a·x cancels too heavily for its enclosure to decide. But a − x is exactly
// h + l, and h·h + 2 h·l + l·l hardly cancels at all. Gives NaN where even that is undecided.
double Scorer::distanceByDifferences(Vector row) const {
  constexpr uint64_t kBlock = 2048;
  alignas(64) double high[kBlock + kPadding], low[kBlock + kPadding];
  Enclosure distance{};
  for (uint64_t first = 0; first < matrix_.elements.columns; first += kBlock) {
    const uint64_t size = std::min(kBlock, matrix_.elements.columns - first);
    const auto dot = [&](const double* a, const double* b) {
      return matrix_.kernels.sums->anchored.enclose({vectorOf(a), vectorOf(b), size});
    };
    const bool isExact =
        matrix_.kernels.elements->subtract(row.from(first), query_.from(first), size, high, low);
    distance = distance + dot(high, high);
    if (isExact) continue;
    const Enclosure mixed = dot(high, low);
    distance = distance + (mixed + mixed + dot(low, low));
  }
  return isRounded(distance) ? distance.high : kUndecided;
}

// The first call fills in `querySquares` for the next.
double Scorer::scoreInIntegers(Vector row, std::optional<ExactSum>& querySquares) const {
  const auto dot = [&](Vector a, Vector b) {
    return cpu::exactDot(*matrix_.kernels.sums, {a, b, matrix_.elements.columns});
  };
  if (!querySquares && metric_ != Metric::dot) querySquares = dot(query_, query_);
  const ExactSum product = dot(row, query_);
  if (metric_ == Metric::l2) {
    ExactSum distance = dot(row, row);
    distance.merge(*querySquares);
    distance.subtract(product);
    distance.subtract(product);
    return roundToFloat64(distance.value()).value;
  }
  const Dyadic value = product.value();
  if (value.words.empty()) return 0.0;
  if (metric_ == Metric::dot) return roundToFloat64(value).value;
  return roundedCosine(value, dot(row, row).value(), querySquares->value());
}

void Scorer::scoreRest(const uint64_t* rows, size_t count, double* scores) const {
  const Elements& elements = matrix_.elements;
  std::optional<ExactSum> querySquares;
  const auto scoreOf = [&](Vector row) {
    const double distance = metric_ == Metric::l2 ? distanceByDifferences(row) : kUndecided;
    return std::isnan(distance) ? scoreInIntegers(row, querySquares) : distance;
  };

  // Copies of one row all come here if it does, and comparing their bytes is far quicker than scoring them.
  const size_t rowBytes = elements.columns * bytesPer(elements.data.dtype);
  std::optional<size_t> last;
  for (size_t at = 0; at < count; at++) {
    if (!std::isnan(scores[at])) continue;
    const Vector row = elements.row(rows[at]);
    const bool isCopy = last && std::memcmp(row.data, elements.row(rows[*last]).data, rowBytes) == 0;
    scores[at] = isCopy ? scores[*last] : scoreOf(row);
    last = at;
  }
}

}  // namespace qdot::search
