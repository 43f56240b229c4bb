#include "solver/survey.h"

#include <algorithm>
#include <cmath>

namespace qdot::solver {
namespace {

// Assembled matrices differ from their transposes by roundings.
constexpr double kSymmetryTolerance = 1e-6;
constexpr uint64_t kBlockEntries = 1 << 16;

template <class Value>
void keepLeast(std::optional<Value>& least, const std::optional<Value>& other) {
  if (other && (!least || *other < *least)) least = other;
}

}  // namespace

bool Survey::buildMore(Deadline deadline) {
  const uint64_t rows = elements_.rows, blockRows = kBlockEntries / elements_.meanRowLength() + 1;
  const auto pass = [&](uint64_t& next, auto visit) {
    return workUntil(deadline, host_->pool(), next, (rows + blockRows - 1) / blockRows, [&](uint64_t block) {
      visit(block * blockRows, std::min((block + 1) * blockRows, rows));
    });
  };
  diagonal_.resize(rows);
  lengths_.resize(rows);
  return pass(nextToMeasure_, [&](uint64_t first, uint64_t end) { measureRows(first, end); }) &&
         pass(nextUpper_, [&](uint64_t first, uint64_t end) { compareWithMirrors(first, end, true); }) &&
         (unmirrored_ == 0 ||
          pass(nextLower_, [&](uint64_t first, uint64_t end) { compareWithMirrors(first, end, false); }));
}

void Survey::measureRows(uint64_t first, uint64_t end) {
  Findings found;
  int64_t lower = 0;
  for (uint64_t row = first; row < end; row++) {
    uint32_t length = 0;
    elements_.forEachNonZero(row, [&](uint64_t column, double value) {
      length++;
      lower += column < row;
      if (column == row) diagonal_[row] = value;
      found.isAnyPositiveOffDiagonal |= column != row && value > 0;
    });
    lengths_[row] = length;
    found.nonZeros += length;
    if (diagonal_[row] <= 0) keepLeast<uint64_t>(found.firstNonPositiveDiagonal, row);
  }
  const std::lock_guard lock(noting_);
  unmirrored_ += lower;
  findings_.nonZeros += found.nonZeros;
  findings_.isAnyPositiveOffDiagonal |= found.isAnyPositiveOffDiagonal;
  keepLeast(findings_.firstNonPositiveDiagonal, found.firstNonPositiveDiagonal);
}

void Survey::compareWithMirrors(uint64_t first, uint64_t end, bool isUpper) {
  Findings found;
  int64_t mirrored = 0;
  for (uint64_t row = first; row < end; row++) {
    elements_.forEachNonZero(row, [&](uint64_t column, double value) {
      if (isUpper ? column <= row : column >= row) return;
      const double mirror = elements_.at(column, row);
      mirrored += isUpper && mirror != 0;
      if (mirror == value) return;
      found.isExactlySymmetric = false;
      const double scale = std::sqrt(std::abs(diagonal_[row])) * std::sqrt(std::abs(diagonal_[column]));
      if (std::abs(value - mirror) > kSymmetryTolerance * scale)
        keepLeast<Place>(found.firstAsymmetry, Place{std::min(row, column), std::max(row, column)});
    });
  }
  const std::lock_guard lock(noting_);
  unmirrored_ -= mirrored;
  findings_.isExactlySymmetric &= found.isExactlySymmetric;
  keepLeast(findings_.firstAsymmetry, found.firstAsymmetry);
}

}  // namespace qdot::solver
