#include "solver/derived.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>
#include <numeric>

#include "core/term.h"
#include "cpu/chunk_queue.h"

namespace qdot::solver {
namespace {

int exponentOf(double value) { return decode<Dtype::float64>(std::bit_cast<uint64_t>(value)).exponent; }

// An entry that would round up past float64 stays as it is.
double roundedTo(int bits, double value) {
  // A subnormal is made normal for the rounding, which only clears its low bits.
  const bool isSubnormal = std::abs(value) < 0x1p-1022;
  const auto pattern = std::bit_cast<uint64_t>(isSubnormal ? value * 0x1p64 : value);
  const double rounded = std::bit_cast<double>(roundOff(pattern, kDoubleBits - bits));
  return isSubnormal ? rounded * 0x1p-64 : std::isfinite(rounded) ? rounded : value;
}

// `convert` gives an entry's new value, and 0 drops it.
template <class Convert>
EntryCounts convertRows(const matrix::Matrix& matrix, uint64_t first, uint64_t end, SparseRoom room,
                        Convert convert) {
  const Elements& elements = matrix.elements;
  const auto forEachChunk = [&](auto visit) {
    cpu::forEachChunk(matrix.host->pool(), end - first, elements.meanRowLength(),
                      [&](uint64_t from, uint64_t to) { visit(first + from, first + to); });
  };
  EntryCounts all{};
  std::mutex adding;
  forEachChunk([&](uint64_t from, uint64_t to) {
    EntryCounts counts{};
    for (uint64_t row = from; row < to; row++) {
      uint32_t kept = 0;
      elements.forEachNonZero(
          row, [&](uint64_t column, double value) { kept += convert(row, column, value, counts) != 0; });
      room.rowStarts[row + 1] = kept;
    }
    const std::lock_guard lock(adding);
    all = {all.perforated + counts.perforated, all.half + counts.half, all.single + counts.single,
           all.full + counts.full};
  });
  if (first == 0) room.rowStarts[0] = 0;
  std::partial_sum(room.rowStarts + first, room.rowStarts + end + 1, room.rowStarts + first);
  forEachChunk([&](uint64_t from, uint64_t to) {
    EntryCounts countedBefore{};
    for (uint64_t row = from, at = room.rowStarts[from]; row < to; row++) {
      elements.forEachNonZero(row, [&](uint64_t column, double value) {
        const double converted = convert(row, column, value, countedBefore);
        if (converted == 0) return;
        room.columnIndices[at] = static_cast<uint32_t>(column);
        room.values[at++] = converted;
      });
    }
  });
  return all;
}

}  // namespace

EntryCounts deriveRows(const matrix::Matrix& matrix, const Survey& survey, std::optional<double> tolerance,
                       uint64_t first, uint64_t end, SparseRoom room) {
  if (!tolerance) {
    return convertRows(matrix, first, end, room,
                       [](uint64_t row, uint64_t column, double value, EntryCounts&) {
                         return row == column ? value : -std::abs(value);
                       });
  }
  const double* const diagonal = survey.diagonal().data();
  const uint32_t* const lengths = survey.lengths().data();
  const int toleranceExponent = exponentOf(*tolerance);
  return convertRows(
      matrix, first, end, room, [=](uint64_t row, uint64_t column, double value, EntryCounts& counts) {
        const int scale = (exponentOf(diagonal[row]) + exponentOf(diagonal[column])) >> 1;
        const int lengthBits = static_cast<int>(std::bit_width(std::max(lengths[row], lengths[column]) - 1));
        const int score = exponentOf(value) - scale + lengthBits - toleranceExponent + 1;
        if (row == column || score > kSingleBits) return counts.full++, value;
        if (score > kHalfBits) return counts.single++, roundedTo(kSingleBits, value);
        if (score > 0) return counts.half++, roundedTo(kHalfBits, value);
        return counts.perforated++, 0.0;
      });
}

}  // namespace qdot::solver
