#include "core/hard_rows.h"

#include <random>

#include "core/reference.h"

namespace qdot {
namespace {

constexpr int kLargestDigit = 32767;

uint64_t roundedUp(uint64_t size, uint64_t step) { return (size + step - 1) / step * step; }

}  // namespace

HardRows::HardRows(uint64_t rows, uint64_t columns, Width widest)
    : rows_(rows), stride_(roundedUp(columns, kRowAlignment)), widest_(widest) {
  std::minstd_rand random(rows + columns);
  const auto anyDigit = [&] { return static_cast<int>(random() % (2 * kLargestDigit + 1)) - kLargestDigit; };
  const auto largestLike = [](int digit) { return digit < 0 ? -kLargestDigit : kLargestDigit; };
  for (auto& digits : x_) digits.resize(roundedUp(columns, kDigitPadding));
  for (auto& plane : planes_) plane.resize(rows * stride_ + kDigitPadding);
  for (uint64_t column = 0; column < columns; column++) {
    const int largest = largestLike(anyDigit());
    for (auto& digits : x_) digits[column] = column % 16 == 5 ? anyDigit() : largest;
    for (uint64_t row = 0; row < rows; row++) {
      for (auto& plane : planes_)
        plane[row * stride_ + column] = row % 4 == 0 ? largest : row % 4 == 2 ? -largest : anyDigit();
    }
  }
}

NarrowRows HardRows::rows() const {
  return {{planes_[0].data(), widest_ == Width::bits32 ? planes_[1].data() : nullptr}, rows_, stride_};
}

bool HardRows::areSummedBy(RowSummer& summer, uint64_t firstRow) const {
  const Width cycle[] = {widest_, Width::bits16, widest_, widest_, Width::none};
  std::vector<Width> widths(rows_ - firstRow);
  for (uint64_t at = 0; at < widths.size(); at++) widths[at] = cycle[at % std::size(cycle)];
  std::vector<DigitSums> sums(widths.size(), {1, 1, 1});
  summer.sum(x(), firstRow, widths.size(), widths.data(), sums.data());
  for (uint64_t at = 0; at < widths.size(); at++) {
    if (widths[at] == Width::none) continue;
    const auto [highHigh, mixed, lowLow] = referenceRowSums(rows(), firstRow + at, widths[at], x());
    if (sums[at].highHigh != highHigh || sums[at].mixed != mixed || sums[at].lowLow != lowLow) return false;
  }
  return true;
}

}  // namespace qdot
