#include "sparse/product.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "core/device_fault.h"
#include "core/rounding.h"
#include "cpu/chunk_queue.h"
#include "cpu/exact_dot.h"
#include "cpu/vectors.h"

namespace qdot::sparse {
namespace {

// Rows that are in no slice, and those that a slice left undecided.
class SingleRows {
 public:
  SingleRows(const cpu::Kernels& kernels, const Elements& elements, const Operands& operands)
      : kernels_(kernels), elements_(elements), operands_(operands) {}

  Enclosure enclose(uint64_t row) const {
    Enclosure sum{};
    forEachPiece(row, [&](Pairs pairs) { sum = sum + kernels_.anchored.enclose(pairs); });
    return operands_.b ? Enclosure{0 - sum.high, -sum.low, sum.error} : sum;
  }

  Dyadic sumExactly(uint64_t row) const {
    ExactSum sum;
    forEachPiece(row, [&](Pairs pairs) { sum.merge(cpu::exactDot(kernels_, pairs)); });
    Dyadic exact = sum.value();
    exact.negative ^= operands_.b && !exact.words.empty();
    return exact;
  }

 private:
  // The pairs add up to A·x − bScale·b.
  template <class Visit>
  void forEachPiece(uint64_t row, Visit visit) const {
    const Vector x{operands_.x, Dtype::float64};
    if (operands_.b) {
      const double scale = -operands_.bScale;
      visit({cpu::vectorOf(&scale), Vector{operands_.b, Dtype::float64}.from(row), 1});
    }
    if (elements_.isDense()) return visit({elements_.row(row), x, elements_.columns});
    constexpr uint64_t kPiece = 2048;
    double gathered[kPiece];
    for (uint64_t first = elements_.start(row), end = elements_.start(row + 1); first < end;
         first += kPiece) {
      const uint64_t size = std::min(kPiece, end - first);
      for (uint64_t at = 0; at < size; at++)
        gathered[at] = numberAt<double>(x, elements_.columnIndices[first + at]);
      visit({elements_.data.from(first), cpu::vectorOf(gathered), size});
    }
  }

  const cpu::Kernels& kernels_;
  const Elements& elements_;
  const Operands& operands_;
};

// One thread's share of a product.
class Share {
 public:
  Share(const cpu::Kernels& kernels, const Elements& elements, const Operands& operands,
        const Results& results)
      : kernels_(kernels), operands_(operands), results_(results), rows_(kernels, elements, operands) {}

  void addRow(uint64_t row) { addEnclosed(row, rows_.enclose(row)); }

  void addEnclosed(uint64_t row, const Enclosure& sum) {
    const double bound = results_.tolerances ? signedBoundOf(sum, *results_.tolerances) : halfUlpBoundOf(sum);
    if (std::isnan(bound)) return addExactRow(row);
    record(row, sum.high, bound);
  }

  void addWindow(const Slices& slices, uint64_t window) {
    const uint64_t first = window * cpu::kWindowRows;
    cpu::WindowOutcome outcome;
    kernels_.sparse.multiplyWindow(
        {slices.window(window), slices.window(window + 1), operands_.x,
         operands_.b ? operands_.b + first * sizeof(double) : nullptr, operands_.bScale,
         results_.values + first, results_.bounds ? results_.bounds + first : nullptr,
         results_.tolerances ? &*results_.tolerances : nullptr},
        outcome);
    findings_.isAnyMissed |= outcome.isAnyMissed;
    for (int at = 0; at < outcome.undecidedCount; at++) addExactRow(first + outcome.undecided[at]);
  }

  void mergeInto(Findings& all) const {
    if (const auto row = findings_.firstOverflowingRow)
      all.firstOverflowingRow = std::min(*row, all.firstOverflowingRow.value_or(UINT64_MAX));
    all.isAnyMissed |= findings_.isAnyMissed;
    all.isAnyTiny |= findings_.isAnyTiny;
  }

 private:
  // Only these rows can be tiny: an enclosure decides nothing below 2^-1006, since its error is at least
  // that.
  [[gnu::noinline]] void addExactRow(uint64_t row) {
    const Dyadic exact = rows_.sumExactly(row);
    const Rounded rounded = roundToFloat64(exact);
    if (!std::isfinite(rounded.value)) {
      findings_.firstOverflowingRow = std::min(row, findings_.firstOverflowingRow.value_or(UINT64_MAX));
      return record(row, 0, 0);
    }
    const bool isZero = exact.words.empty();
    findings_.isAnyTiny |= !isZero && std::abs(rounded.value) < 0x1p-1021;
    record(row, rounded.value,
           results_.tolerances ? signedBoundOf(exact, rounded, *results_.tolerances)
           : isZero            ? 0
                               : halfUlpOf(rounded.value));
  }

  void record(uint64_t row, double value, double signedBound) {
    results_.values[row] = value;
    if (results_.bounds) results_.bounds[row] = std::abs(signedBound);
    findings_.isAnyMissed |= signedBound < 0;
  }

  const cpu::Kernels& kernels_;
  const Operands& operands_;
  const Results& results_;
  const SingleRows rows_;
  Findings findings_;
};

}  // namespace

Findings Multiplier::multiply(const Operands& operands, const Results& results,
                              const VisitRows& afterRows) const {
  Findings all;
  std::mutex merging;
  const auto share = [&](uint64_t items, uint64_t pairsPerItem, auto add) {
    if (items == 0) return;
    cpu::forEachChunk(host_->pool(), items, pairsPerItem, [&](uint64_t first, uint64_t end) {
      Share part(host_->kernels(), elements_, operands, results);
      for (uint64_t item = first; item < end; item++) add(part, item);
      const std::lock_guard lock(merging);
      part.mergeInto(all);
    });
  };
  // Long rows are shared out first, since a few of them may hold most of the entries.
  const std::vector<uint32_t>* const longRows = slices_ ? &slices_->plan().longRows() : nullptr;
  if (longRows) {
    uint64_t longest = 1;
    for (const uint64_t row : *longRows)
      longest = std::max(longest, elements_.start(row + 1) - elements_.start(row));
    share(longRows->size(), longest, [&](Share& part, uint64_t at) { part.addRow((*longRows)[at]); });
  } else {
    share(elements_.rows, elements_.meanRowLength(), [](Share& part, uint64_t row) { part.addRow(row); });
  }
  // A byte of a slice takes about a quarter of the time of a pair.
  const uint64_t windows = windowCount(elements_.rows);
  const uint64_t pairsPerWindow =
      cpu::kWindowRows + (slices_ ? slices_->plan().sliceBytes() / windows / 4 : 0);
  share(windows, pairsPerWindow, [&](Share& part, uint64_t window) {
    if (slices_) part.addWindow(*slices_, window);
    if (afterRows)
      afterRows(window * cpu::kWindowRows, std::min((window + 1) * cpu::kWindowRows, elements_.rows));
  });
  return all;
}

Findings Multiplier::multiplyOn(const std::shared_ptr<Backend>& backend, const Operands& operands,
                                const Results& results) const {
  const auto device = slices_ && backend != host_ ? slices_->on(backend) : nullptr;
  if (!device) return multiply(operands, results);
  // Half an ulp follows from the value alone.
  const uint64_t rests = results.tolerances ? elements_.rows : 0;
  std::vector<double> lows(rests), errors(rests);
  try {
    device->enclose(operands,
                    {results.values, rests ? lows.data() : nullptr, rests ? errors.data() : nullptr});
  } catch (const DeviceFault&) {
    slices_->forget(device);
    throw;
  }
  Findings all;
  std::mutex merging;
  cpu::forEachChunk(host_->pool(), elements_.rows, 8, [&](uint64_t first, uint64_t end) {
    Share part(host_->kernels(), elements_, operands, results);
    for (uint64_t row = first; row < end; row++) {
      const double high = results.values[row], low = std::isnan(high) ? kUndecided : rests ? lows[row] : 0;
      part.addEnclosed(row, {high, low, rests ? errors[row] : 0});
    }
    const std::lock_guard lock(merging);
    part.mergeInto(all);
  });
  return all;
}

Norm Multiplier::normOfRows(const Operands& operands, const double* values, const Findings& findings) const {
  const Norm norm = cpu::normOf(*host_, values, elements_.rows);
  // Beside such a norm, all the tiny rows' roundings are under 2^-99 of it.
  if (!findings.isAnyTiny || norm.value() >= 0x1p-960) return norm;

  // Otherwise the rows are scaled up before they are rounded. No row that is not 0 is below 2^-2148.
  constexpr int kPower = 1200;
  std::vector<double> scaled(elements_.rows);
  const SingleRows rows(host_->kernels(), elements_, operands);
  cpu::forEachItem(host_->pool(), elements_.rows, elements_.meanRowLength(), [&](uint64_t row) {
    Dyadic exact = rows.sumExactly(row);
    exact.exponent += kPower;
    scaled[row] = roundToFloat64(exact).value;
  });
  const Norm scaledNorm = cpu::normOf(*host_, scaled.data(), elements_.rows);
  return {scaledNorm.root, scaledNorm.exponent - kPower};
}

}  // namespace qdot::sparse
