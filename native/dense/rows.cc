#include "dense/rows.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

#include "core/rounding.h"
#include "cpu/chunk_queue.h"
#include "cpu/exact_dot.h"
#include "cpu/row_dots.h"
#include "cpu/vectors.h"

namespace qdot::dense {
namespace {

constexpr double kTiny = 0x1p-1021;

void noteOverflow(sparse::Findings& findings, uint64_t row) {
  findings.firstOverflowingRow = std::min(row, findings.firstOverflowingRow.value_or(UINT64_MAX));
}

}  // namespace

template <class RowAt>
bool HardRows::record(const cpu::EnclosedRows& sums, int count, RowAt rowAt, double* bounds) {
  const auto found = results_.tolerances
                         ? kernels_.anchored.boundRows(sums, count, *results_.tolerances, bounds)
                         : kernels_.anchored.boundByHalfUlps(sums, count, bounds);
  findings_.isAnyMissed |= found.isAnyMissed;
  for (int at = 0; at < count; at++) results_.values[rowAt(at)] = sums.high[at];
  for (int at = 0; results_.bounds && at < count; at++) results_.bounds[rowAt(at)] = bounds[at];
  return !found.isAnyUndecided;
}

void HardRows::round(const uint64_t* rows, const cpu::Scale* scales, int count) {
  cpu::RowBatch batch;
  batch.dtype = elements_.data.dtype;
  batch.count = count;
  const uint64_t rowBytes = elements_.columns * bytesPer(batch.dtype);
  batch.ahead = rows[count - 1] - rows[0] < 2u * count ? cpu::bytesAhead(rowBytes) : 0;
  double b[cpu::kBatchRows];
  for (int at = 0; at < count || at % cpu::kMostLanes != 0; at++) {
    const int from = std::min(at, count - 1);
    batch.starts[at] = elements_.data.data + rows[from] * rowBytes;
    batch.scales[at] = scales[from];
    if (operands_.b) b[at] = numberAt<double>({operands_.b, Dtype::float64}, rows[from]);
  }
  cpu::EnclosedRows sums;
  kernels_.anchored.encloseFinely(
      batch, {operands_.x, elements_.columns, operands_.xGrain, operands_.b ? b : nullptr, operands_.bScale},
      sums);
  double bounds[cpu::kBatchRows];
  if (record(
          sums, count, [rows](int at) { return rows[at]; }, bounds))
    return;
  for (int at = 0; at < count; at++) {
    if (std::isnan(bounds[at])) sumExactly(rows[at]);
  }
}

[[gnu::noinline]] void HardRows::sumExactly(uint64_t row) {
  ExactSum sum = cpu::exactDot(kernels_, {elements_.row(row), operands_.x, elements_.columns});
  if (operands_.b) {
    const double scale = -operands_.bScale;
    sum.merge(
        cpu::exactDot(kernels_, {cpu::vectorOf(&scale), Vector{operands_.b, Dtype::float64}.from(row), 1}));
  }
  Dyadic exact = sum.value();
  const bool isZero = exact.words.empty();
  exact.negative ^= operands_.b && !isZero;
  const Rounded rounded = roundToFloat64(exact);
  results_.values[row] = rounded.value;
  if (!std::isfinite(rounded.value)) return noteOverflow(findings_, row);
  findings_.isAnyTiny |= !isZero && std::abs(rounded.value) < kTiny;
  const double bound = results_.tolerances ? signedBoundOf(exact, rounded, *results_.tolerances)
                       : isZero            ? 0
                                           : halfUlpOf(rounded.value);
  if (results_.bounds) results_.bounds[row] = std::abs(bound);
  findings_.isAnyMissed |= bound < 0;
}

namespace {

// One product, which the threads share.
class Product {
 public:
  Product(const matrix::Matrix& matrix, const RowScales* scales, const qdot::Operands& operands)
      : kernels_(matrix.host->kernels()),
        elements_(matrix.elements),
        scales_(scales ? scales->data() : nullptr) {
    const Vector x{operands.x, Dtype::float64};
    operands_ = {x, grainOf(kernels_.anchored.measure(x, elements_.columns)), operands.b, operands.bScale};
    // A residual is expected to cancel, so it begins with the fine sum.
    if (!operands.b) dots_.emplace(kernels_, x, elements_.columns);
  }

  sparse::Findings round(uint64_t first, uint64_t end, const sparse::Results& results) const {
    HardRows hardRows(kernels_, elements_, operands_, results);
    for (uint64_t row = first; row < end; row += cpu::kBatchRows)
      roundBatch(row, static_cast<int>(std::min<uint64_t>(cpu::kBatchRows, end - row)), hardRows);
    sparse::Findings findings = hardRows.findings();
    // An enclosure decides a tiny row only by summing it exactly in float64, which takes a tiny grain.
    if (!(operands_.xGrain >= 0x1p-400)) {
      findings.isAnyTiny |= std::any_of(results.values + first, results.values + end,
                                        [](double value) { return value != 0 && std::abs(value) < kTiny; });
    }
    return findings;
  }

 private:
  void roundBatch(uint64_t first, int count, HardRows& hardRows) const {
    cpu::RowBatch batch;
    batch.dtype = elements_.data.dtype;
    batch.count = count;
    const uint64_t rowBytes = elements_.columns * bytesPer(batch.dtype);
    for (int at = 0; at < count; at++) batch.starts[at] = elements_.data.data + (first + at) * rowBytes;
    if (scales_) std::copy_n(scales_ + first, count, batch.scales);
    for (int at = 0; !scales_ && at < count; at++)
      batch.scales[at] = kernels_.anchored.measure({batch.starts[at], batch.dtype}, elements_.columns);

    uint64_t rows[cpu::kBatchRows];
    if (!dots_) {
      std::iota(rows, rows + count, first);
      return hardRows.round(rows, batch.scales, count);
    }
    cpu::EnclosedRows sums;
    dots_->enclose(batch, sums);
    double bounds[cpu::kBatchRows];
    if (hardRows.record(
            sums, count, [first](int at) { return first + at; }, bounds))
      return;
    int left = 0;
    for (int at = 0; at < count; at++) {
      rows[left] = first + at;
      batch.scales[left] = batch.scales[at];
      left += std::isnan(bounds[at]);
    }
    if (left > 0) hardRows.round(rows, batch.scales, left);
  }

  const cpu::Kernels& kernels_;
  const Elements& elements_;
  const cpu::Scale* const scales_;
  HardRows::Operands operands_;
  std::optional<cpu::RowDots> dots_;
};

}  // namespace

sparse::Findings multiply(const matrix::Matrix& matrix, const RowScales* scales,
                          const qdot::Operands& operands, const sparse::Results& results) {
  cpu::ThreadPool& pool = matrix.host->pool();
  // Threads take whole tiles, unless the rows are so long that each is summed on its own.
  const uint64_t tileRows =
      matrix.elements.columns > cpu::kMaxBatchColumns && !operands.b ? 1 : cpu::kMostLanes;
  const uint64_t rows = matrix.elements.rows, tiles = (rows - 1) / tileRows + 1;
  sparse::Findings all;
  std::mutex merging;
  // The pool sets the floating-point environment in which x is measured.
  pool.run(1, [&] {
    const Product product(matrix, scales, operands);
    cpu::forEachChunk(pool, tiles, tileRows * matrix.elements.columns, [&](uint64_t first, uint64_t end) {
      const auto part = product.round(first * tileRows, std::min(end * tileRows, rows), results);
      const std::lock_guard lock(merging);
      if (part.firstOverflowingRow) noteOverflow(all, *part.firstOverflowingRow);
      all.isAnyMissed |= part.isAnyMissed;
      all.isAnyTiny |= part.isAnyTiny;
    });
  });
  return all;
}

}  // namespace qdot::dense
