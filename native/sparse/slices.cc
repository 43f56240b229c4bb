#include "sparse/slices.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <mutex>
#include <numeric>
#include <utility>

namespace qdot::sparse {
namespace {

using cpu::ColumnKind;
using cpu::kMaxSliceSteps;
using cpu::kSliceRows;
using cpu::kWindowRows;

// One slice at full width, from which its header and its bytes follow.
class WideSlice {
 public:
  // `rows` count from `firstRow`, and the first is the longest.
  WideSlice(const Elements& elements, uint64_t firstRow, const uint16_t* rows, int count, int steps) {
    header_.steps = static_cast<uint8_t>(steps);
    header_.areRowsConsecutive = true;
    for (int lane = 0; lane < kSliceRows; lane++) {
      header_.rows[lane] = rows[std::min(lane, count - 1)];
      header_.areRowsConsecutive &= header_.rows[lane] == rows[0] + lane;
      readRow(elements, firstRow + header_.rows[lane], lane);
    }
    header_.dtype = narrowestDtype();
    chooseColumnKind();
  }

  const cpu::SliceHeader& header() const { return header_; }

  void write(std::byte* to) const {
    const auto append = [&to](auto item) {
      std::memcpy(to, &item, sizeof item);
      to += sizeof item;
    };
    const int size = header_.steps * kSliceRows;
    const auto appendEach = [&](int first, int end, int stride, auto itemAt) {
      for (int at = first; at < end; at += stride) append(itemAt(at));
    };
    append(header_);
    appendEach(0, header_.dtype == Dtype::float64 ? size : kSliceRows, 1,
               [&](int at) { return values_[at]; });
    const auto float32At = [&](int at) { return std::bit_cast<uint32_t>(static_cast<float>(values_[at])); };
    if (header_.dtype == Dtype::float32) appendEach(kSliceRows, size, 1, float32At);
    if (header_.dtype == Dtype::bfloat16)
      appendEach(kSliceRows, size, 1, [&](int at) { return static_cast<uint16_t>(float32At(at) >> 16); });
    if (header_.columnKind == ColumnKind::offsets) {
      appendEach(0, size, 1,
                 [&](int at) { return static_cast<uint16_t>(columns_[at] - header_.leastColumn); });
    } else {
      const int stride = header_.columnKind == ColumnKind::consecutive ? kSliceRows : 1;
      appendEach(0, size, stride, [&](int at) { return columns_[at]; });
    }
  }

 private:
  void readRow(const Elements& elements, uint64_t row, int lane) {
    int at = lane;
    elements.forEachNonZero(row, [&](uint64_t column, double value) {
      values_[at] = value;
      columns_[at] = static_cast<uint32_t>(column);
      if (column == row) {
        std::swap(values_[at], values_[lane]);
        std::swap(columns_[at], columns_[lane]);
      }
      at += kSliceRows;
    });
    // Padding reads an element of x that the slice reads anyway.
    if (at == 0) columns_[0] = 0;
    for (const uint32_t column = columns_[0]; at < header_.steps * kSliceRows; at += kSliceRows) {
      values_[at] = 0;
      columns_[at] = column;
    }
  }

  Dtype narrowestDtype() const {
    // Normal numbers of float32, which bfloat16 shares, have these exponent fields in float64.
    constexpr uint64_t kLeastField = 1023 - 126, kFields = 254;
    uint64_t fractions = 0;
    bool isInRange = true;
    for (int at = kSliceRows; at < header_.steps * kSliceRows; at++) {
      const auto bits = std::bit_cast<uint64_t>(values_[at]);
      fractions |= bits;
      isInRange &= bits == 0 || (bits << 1 >> 53) - kLeastField < kFields;
    }
    const int spareBits = isInRange ? std::countr_zero(fractions) : 0;
    return spareBits >= 53 - 8 ? Dtype::bfloat16 : spareBits >= 53 - 24 ? Dtype::float32 : Dtype::float64;
  }

  void chooseColumnKind() {
    uint32_t least = UINT32_MAX, most = 0, unlike = 0;
    for (int first = 0; first < header_.steps * kSliceRows; first += kSliceRows) {
      for (int lane = 0; lane < kSliceRows; lane++) {
        least = std::min(least, columns_[first + lane]);
        most = std::max(most, columns_[first + lane]);
        unlike |= columns_[first + lane] ^ (columns_[first] + lane);
      }
    }
    header_.leastColumn = least;
    header_.columnKind = unlike == 0                  ? ColumnKind::consecutive
                         : most - least <= UINT16_MAX ? ColumnKind::offsets
                                                      : ColumnKind::indices;
  }

  cpu::SliceHeader header_{};
  double values_[kMaxSliceSteps * kSliceRows];
  uint32_t columns_[kMaxSliceSteps * kSliceRows];
};

// Sorts the window's rows by length, longest first. Rows of one length keep their order, so a stencil's stay
// consecutive.
template <class VisitSlice, class VisitLongRow>
void forEachSlice(const Elements& elements, uint64_t window, VisitSlice visitSlice,
                  VisitLongRow visitLongRow) {
  const uint64_t firstRow = window * kWindowRows;
  const int count = static_cast<int>(std::min<uint64_t>(kWindowRows, elements.rows - firstRow));
  // A row's rank is 0 if it is long, and rises as it gets shorter.
  constexpr int kRanks = kMaxSliceSteps + 2;
  uint16_t ranks[kWindowRows], sorted[kWindowRows], places[kRanks] = {};
  for (int row = 0; row < count; row++) {
    const uint64_t length = std::min<uint64_t>(elements.countNonZero(firstRow + row), kMaxSliceSteps + 1);
    ranks[row] = static_cast<uint16_t>(kMaxSliceSteps + 1 - length);
    places[ranks[row]]++;
  }
  const int longRows = places[0];
  std::exclusive_scan(places, places + kRanks, places, uint16_t{0});
  for (int row = 0; row < count; row++) sorted[places[ranks[row]]++] = static_cast<uint16_t>(row);

  for (int at = 0; at < longRows; at++) visitLongRow(firstRow + sorted[at]);
  for (int at = longRows; at < count; at += kSliceRows) {
    const int steps = std::max(kMaxSliceSteps + 1 - ranks[sorted[at]], 1);
    visitSlice(WideSlice(elements, firstRow, sorted + at, std::min(kSliceRows, count - at), steps));
  }
}

}  // namespace

uint64_t SlicePlan::bytesFor(const Elements& elements) {
  const uint64_t mostLongRows = std::min(elements.rows, elements.size() / (kMaxSliceSteps + 1));
  return (windowCount(elements.rows) + 1) * sizeof(uint64_t) + mostLongRows * sizeof(uint32_t);
}

SlicePlan::SlicePlan(const matrix::Matrix& matrix)
    : host_(matrix.host), elements_(matrix.elements), windowStarts_(windowCount(elements_.rows) + 1) {}

bool SlicePlan::buildMore(Deadline deadline) {
  std::mutex noting;
  const bool isDone =
      workUntil(deadline, host_->pool(), nextWindow_, windowCount(elements_.rows), [&](uint64_t window) {
        uint64_t bytes = 0;
        std::vector<uint32_t> longRows;
        forEachSlice(
            elements_, window, [&](const WideSlice& slice) { bytes += cpu::bytesOf(slice.header()); },
            [&](uint64_t row) { longRows.push_back(static_cast<uint32_t>(row)); });
        windowStarts_[window + 1] = bytes;
        const std::lock_guard lock(noting);
        longRows_.insert(longRows_.end(), longRows.begin(), longRows.end());
      });
  if (!isDone) return false;
  std::partial_sum(windowStarts_.begin(), windowStarts_.end(), windowStarts_.begin());
  std::sort(longRows_.begin(), longRows_.end());
  return true;
}

Slices::Slices(const matrix::Matrix& matrix, std::shared_ptr<const SlicePlan> plan)
    : host_(matrix.host), elements_(matrix.elements), plan_(std::move(plan)), pages_(plan_->sliceBytes()) {}

bool Slices::buildMore(Deadline deadline) {
  return workUntil(deadline, host_->pool(), nextWindow_, windowCount(elements_.rows), [&](uint64_t window) {
    std::byte* to = pages_.data() + plan_->windowStart(window);
    const auto write = [&](const WideSlice& slice) {
      slice.write(to);
      to += cpu::bytesOf(slice.header());
    };
    forEachSlice(elements_, window, write, [](uint64_t) {});
  });
}

}  // namespace qdot::sparse
