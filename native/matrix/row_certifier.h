#pragma once

// Plans and certifies a row in its narrow forms. Write the row as a = qa + da and x = qx + dx, where q is
// what the digits hold and d what they drop. The digits' sums give qa·qx exactly, so every error is one of:
//
//   the row's rounding   |da·x|  ≤ ‖da‖ ‖x‖
//   x's rounding         |qa·dx| ≤ (‖a‖ + ‖da‖) ‖dx‖
//   joining the three sums in float64, which rounds each at most three times: ≤ 2^-51 of their magnitudes
//
// Units are powers of two, and narrowing.h keeps all of this in the normal range, so scaling is exact.

#include <cmath>
#include <cstdint>
#include <optional>

#include "core/full_row_bound.h"
#include "core/narrow_rows.h"
#include "matrix/narrowing.h"

namespace qdot::matrix {

struct Certified {
  double value, errorBound;
};

class RowCertifier {
 public:
  RowCertifier(const RowNorms& x, uint64_t columns, Tolerances tolerances, Width widest)
      : x_(x),
        randomSignsFactor_(x.norm / std::sqrt(static_cast<double>(columns))),
        tolerances_(tolerances),
        widest_(widest) {}

  // The narrowest form beyond `tried` that can plausibly meet the tolerance; `none` means the exact product.
  Width next(const RowNorms& row, Width tried) const {
    // Guess that |a·x| is what random signs would give, plus what the two means contribute.
    const double guess = row.norm * randomSignsFactor_ + std::abs(row.alongOnes * x_.alongOnes);
    const auto isPlausible = [&](Width width) {
      const double bound = droppedBound(row, width);
      return tried < width && width <= widest_ &&
             (bound * (row.unit * x_.unit) <= tolerances_.absolute ||
              bound <= tolerances_.relative * optimism(width) * guess);
    };
    return isPlausible(Width::bits16)   ? Width::bits16
           : isPlausible(Width::bits32) ? Width::bits32
                                        : Width::none;
  }

  // Whether what x drops is enough to make `next` give `none` for every row but one of zeros.
  bool rulesOutNarrowForms() const {
    // A row's guess is at most its norm times this, and its bound at least its norm times what x drops.
    const double mostGuess = (randomSignsFactor_ + std::abs(x_.alongOnes)) * (1 + 0x1p-10);
    const auto isHopeless = [&](Width width) {
      return width > widest_ ||
             x_.dropped[width == Width::bits32] > tolerances_.relative * optimism(width) * mostGuess;
    };
    return tolerances_.absolute == 0 && isHopeless(Width::bits16) && isHopeless(Width::bits32);
  }

  // Gives nothing where the bound does not prove the tolerance.
  std::optional<Certified> certify(const RowNorms& row, Width width, const DigitSums& sums) const {
    const double high = static_cast<double>(sums.highHigh), mixed = static_cast<double>(sums.mixed) * 0x1p-16,
                 low = static_cast<double>(sums.lowLow) * 0x1p-32;
    const bool joinsExactly = sums.mixed == 0 && sums.lowLow == 0 && std::abs(high) < 0x1p53;
    const double joining = joinsExactly ? 0 : (std::abs(high) + std::abs(mixed) + std::abs(low)) * 0x1p-51;
    const double unit = row.unit * x_.unit;
    const double value = (high + (mixed + low)) * unit;
    const double errorBound = (droppedBound(row, width) + joining * kMargin) * unit;
    const double floor = std::abs(value) - errorBound;
    if (errorBound <= tolerances_.absolute || errorBound * kMargin <= tolerances_.relative * floor)
      return Certified{value, errorBound};
    return std::nullopt;
  }

 private:
  // Covers the handful of roundings to nearest in each formula here, of 2^-53 each.
  static constexpr double kMargin = 1 + 0x1p-40;

  // Try 16 bits even if they are likely to fail, since the 32-bit form needs their bytes anyway. Try 32 bits
  // only if they are as likely to succeed as to fail: they cost half of the exact product, which a failure
  // still has to pay.
  static double optimism(Width width) { return width == Width::bits16 ? 2 : 0.67; }

  // Bounds the two roundings to digits, in units. Where the row or x has no narrow form, this is infinite or
  // NaN, and so never within a tolerance.
  double droppedBound(const RowNorms& row, Width width) const {
    const double rowDropped = row.dropped[width == Width::bits32],
                 xDropped = x_.dropped[width == Width::bits32];
    return (rowDropped * x_.norm + (row.norm + rowDropped) * xDropped) * kMargin;
  }

  const RowNorms x_;
  const double randomSignsFactor_;
  const Tolerances tolerances_;
  const Width widest_;
};

}  // namespace qdot::matrix
