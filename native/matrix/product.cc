#include "matrix/product.h"

#include <algorithm>
#include <mutex>
#include <vector>

#include "core/device_fault.h"
#include "cpu/chunk_queue.h"
#include "matrix/full_rows.h"

namespace qdot::matrix {
namespace {

// A device's batches are long and few, so their exact products wait until all threads can share them.
constexpr uint64_t kLongBatchElements = 1 << 14;

struct Task {
  const DigitsForm& matrix;
  RowSummer* summer;
  const cpu::Kernels& kernels;
  const ProductRequest& request;
  const RowCertifier certifier;
  const Digits x;
  const cpu::RowDots dots;
};

// One thread's share of a product.
class RowWorker {
 public:
  RowWorker(const Task& task, uint64_t batchRows)
      : task_(task),
        postpones_(batchRows > 1 && batchRows * task.matrix.columns() > kLongBatchElements),
        widths_(batchRows),
        sums_(batchRows),
        fullRows_(task.matrix, task.kernels, task.dots, task.request, summary_) {}

  void settle(uint64_t first, uint64_t end) {
    if (!task_.summer) {
      fullRows_.addRange(first, end);
    } else if (task_.certifier.rulesOutNarrowForms()) {
      // Reading the norms and planning would add half to the time of short rows.
      for (uint64_t row = first; row < end; row++) {
        const uint64_t zeros = task_.matrix.firstRowOfZeros(row, end);
        fullRows_.addRange(row, zeros);
        if ((row = zeros) < end) settleZeros(row);
      }
    } else {
      for (uint64_t row = first; row < end; row += widths_.size())
        settleBatch(row, std::min<uint64_t>(widths_.size(), end - row));
    }
    fullRows_.flushIfWorthwhile();
  }

  void readInFull(const uint64_t* rows, uint64_t count) {
    for (uint64_t at = 0; at < count; at++) fullRows_.add(rows[at]);
    fullRows_.flushIfWorthwhile();
  }

  void finish() { fullRows_.flush(); }

  const ProductSummary& summary() const { return summary_; }
  const std::vector<uint64_t>& postponed() const { return postponed_; }

 private:
  void settleBatch(uint64_t first, uint64_t count) {
    bool isOpen = false;
    for (uint64_t at = 0; at < count; at++) isOpen |= advance(first + at, widths_[at] = Width::none);
    while (isOpen) {
      task_.summer->sum(task_.x, first, count, widths_.data(), sums_.data());
      isOpen = false;
      for (uint64_t at = 0; at < count; at++) {
        if (widths_[at] != Width::none && !accept(first + at, widths_[at], sums_[at]))
          isOpen |= advance(first + at, widths_[at]);
      }
    }
  }

  void settleZeros(uint64_t row) {
    Width width = Width::none;
    while (advance(row, width) && !accept(row, width, DigitSums{})) continue;
  }

  // Moves the row to its next form, and says whether there was one. If not, the row takes the exact product.
  bool advance(uint64_t row, Width& width) {
    width = task_.certifier.next(task_.matrix.norms(row), width);
    if (width != Width::none) return true;
    postpones_ ? postponed_.push_back(row) : fullRows_.add(row);
    return false;
  }

  bool accept(uint64_t row, Width& width, const DigitSums& sums) {
    const auto certified = task_.certifier.certify(task_.matrix.norms(row), width, sums);
    if (!certified) return false;
    record(row, width, *certified);
    width = Width::none;
    return true;
  }

  void record(uint64_t row, Width width, Certified certified) {
    task_.request.values[row] = certified.value;
    task_.request.errorBounds[row] = certified.errorBound;
    summary_.rowsByWidth[static_cast<int>(width)]++;
  }

  const Task& task_;
  const bool postpones_;
  std::vector<uint64_t> postponed_;
  std::vector<Width> widths_;
  std::vector<DigitSums> sums_;
  ProductSummary summary_;
  FullRows fullRows_;
};

ProductSummary run(const Task& task, cpu::ThreadPool& pool) {
  const uint64_t rows = task.matrix.rows();
  const uint64_t batchRows = task.summer ? std::min(task.summer->batchRows(), rows) : 1;
  cpu::ChunkQueue chunks((rows + batchRows - 1) / batchRows, batchRows * task.matrix.columns(), pool.size());
  ProductSummary whole;
  std::vector<uint64_t> postponed;
  std::mutex merging;
  pool.run(chunks.maxThreads(), [&] {
    RowWorker worker(task, batchRows);
    while (const auto chunk = chunks.take())
      worker.settle(chunk->first * batchRows, std::min(chunk->end * batchRows, rows));
    worker.finish();
    const std::lock_guard lock(merging);
    whole.merge(worker.summary());
    postponed.insert(postponed.end(), worker.postponed().begin(), worker.postponed().end());
  });
  if (postponed.empty()) return whole;

  cpu::ChunkQueue exactRows(postponed.size(), task.matrix.columns(), pool.size());
  pool.run(exactRows.maxThreads(), [&] {
    RowWorker worker(task, 0);
    while (const auto chunk = exactRows.take())
      worker.readInFull(&postponed[chunk->first], chunk->end - chunk->first);
    worker.finish();
    const std::lock_guard lock(merging);
    whole.merge(worker.summary());
  });
  return whole;
}

ProductSummary multiplyWith(RowSummer* summer, const DigitsForm& matrix, const ProductRequest& request) {
  cpu::CpuBackend& host = matrix.host();
  const uint64_t columns = matrix.columns();
  const uint64_t padded = (columns + kDigitPadding - 1) / kDigitPadding * kDigitPadding;
  // The spare digits let x start on a cache line, where a wide load costs half as much.
  std::vector<int16_t> digits(2 * padded + kDigitPadding);
  int16_t* high =
      digits.data() + -reinterpret_cast<uintptr_t>(digits.data()) / sizeof(int16_t) % kDigitPadding;
  ProductSummary summary;
  // The pool sets the floating-point environment that the bounds assume.
  host.pool().run(1, [&] {
    const auto norms = narrow(request.x, columns, high, high + padded);
    if (!norms) {
      summary.nonFiniteInX = firstNonFinite(request.x, columns).value_or(0);
      return;
    }
    const RowCertifier certifier(*norms, columns, request.tolerances, matrix.widest());
    summary = run({matrix,
                   summer,
                   host.kernels(),
                   request,
                   certifier,
                   {high, high + padded},
                   {host.kernels(), request.x, columns}},
                  host.pool());
  });
  return summary;
}

}  // namespace

void ProductSummary::merge(const ProductSummary& other) {
  if (other.firstOverflowingRow)
    firstOverflowingRow = std::min(firstOverflowingRow.value_or(UINT64_MAX), *other.firstOverflowingRow);
  toleranceMet &= other.toleranceMet;
  for (int width = 0; width < 3; width++) rowsByWidth[width] += other.rowsByWidth[width];
}

ProductSummary multiply(DigitsForm& form, const std::shared_ptr<Backend>& backend,
                        const ProductRequest& request) {
  if (form.widest() == Width::none) return multiplyWith(nullptr, form, request);
  const auto summer = form.summers().on(backend, [&] { return backend->hold(form.narrowRows()); });
  try {
    return multiplyWith(summer.get(), form, request);
  } catch (const DeviceFault&) {
    form.summers().forget(summer);
    throw;
  }
}

}  // namespace qdot::matrix
