#include "matrix/full_rows.h"

#include <cmath>
#include <utility>

#include "core/rounding.h"
#include "cpu/exact_dot.h"

namespace qdot::matrix {

void FullRows::addRange(uint64_t first, uint64_t end) {
  for (; end - first >= cpu::kBatchRows; first += cpu::kBatchRows)
    compute(cpu::kBatchRows, [first](int at) { return first + at; });
  for (; first < end; first++) add(first);
}

void FullRows::flush() {
  if (count_ > 0) compute(std::exchange(count_, 0), [this](int at) { return rows_[at]; });
}

template <class RowAt>
[[gnu::always_inline]] inline void FullRows::compute(int count, RowAt rowAt) {
  cpu::RowBatch batch;
  batch.dtype = matrix_.row(0).dtype;
  batch.count = count;
  for (int at = 0; at < count; at++) batch.starts[at] = matrix_.row(rowAt(at)).data;
  for (int at = 0; at < count; at++) batch.scales[at] = matrix_.scale(rowAt(at));
  cpu::EnclosedRows sums;
  dots_.enclose(batch, sums);
  double bounds[cpu::kBatchRows];
  const auto [isAnyMissed, isAnyUndecided] =
      kernels_.anchored.boundRows(sums, count, request_.tolerances, bounds);
  for (int at = 0; at < count; at++) request_.values[rowAt(at)] = sums.high[at];
  for (int at = 0; at < count; at++) request_.errorBounds[rowAt(at)] = bounds[at];
  for (int at = 0; isAnyUndecided && at < count; at++) {
    if (std::isnan(bounds[at])) sumExactly(rowAt(at));
  }
  summary_.toleranceMet &= !isAnyMissed;
  summary_.rowsByWidth[static_cast<int>(Width::none)] += count;
}

[[gnu::noinline]] void FullRows::sumExactly(uint64_t row) {
  const Dyadic exact = cpu::exactDot(kernels_, {matrix_.row(row), request_.x, matrix_.columns()}).value();
  const Rounded rounded = roundToFloat64(exact);
  if (!std::isfinite(rounded.value)) return summary_.merge({std::nullopt, row});
  const double bound = signedBoundOf(exact, rounded, request_.tolerances);
  request_.values[row] = rounded.value;
  request_.errorBounds[row] = std::abs(bound);
  summary_.toleranceMet &= bound >= 0;
}

}  // namespace qdot::matrix
