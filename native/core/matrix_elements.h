#pragma once

#include <algorithm>
#include <cstdint>

#include "core/elements.h"

namespace qdot {

// A matrix's borrowed elements in either layout: dense by rows, or compressed sparse rows (CSR), whose
// columns rise within a row and whose values are not zero.
struct Elements {
  Vector data;
  uint64_t rows, columns;
  // Both are null in the dense layout.
  const uint32_t* rowStarts = nullptr;
  const uint32_t* columnIndices = nullptr;

  bool isDense() const { return rowStarts == nullptr; }
  // Where the row begins in the data. The row after the last gives the end.
  uint64_t start(uint64_t row) const { return isDense() ? row * columns : rowStarts[row]; }
  Vector row(uint64_t index) const { return data.from(start(index)); }
  uint64_t size() const { return start(rows); }
  uint64_t meanRowLength() const { return size() / rows + 1; }

  // Calls visit(column, value) for each entry that is not zero, from left to right.
  template <class Visit>
  void forEachNonZero(uint64_t row, Visit visit) const {
    const uint64_t first = start(row), end = start(row + 1);
    if (isDense()) {
      for (uint64_t at = first; at < end; at++) {
        if (const double value = valueAt(data, at); value != 0) visit(at - first, value);
      }
    } else if (data.dtype == Dtype::float64) {
      for (uint64_t at = first; at < end; at++) visit(columnIndices[at], numberAt<double>(data, at));
    } else {
      for (uint64_t at = first; at < end; at++) visit(columnIndices[at], double{numberAt<float>(data, at)});
    }
  }

  uint64_t countNonZero(uint64_t row) const {
    if (!isDense()) return start(row + 1) - start(row);
    uint64_t count = 0;
    forEachNonZero(row, [&](uint64_t, double) { count++; });
    return count;
  }

  double at(uint64_t row, uint64_t column) const {
    if (isDense()) return valueAt(data, start(row) + column);
    const uint32_t* const end = columnIndices + start(row + 1);
    const uint32_t* const found = std::lower_bound(columnIndices + start(row), end, column);
    return found != end && *found == column ? valueAt(data, found - columnIndices) : 0;
  }
};

}  // namespace qdot
