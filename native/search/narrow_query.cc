// Makes the factors of core/search_bound.h. Over their norms, a row is α along the centre and r across it,
// and the query β and y. The codes keep r' of r and y' of y. With γ = 1 − α,
//
//   cosine − offset = (β − offset) − γβ + r'·y' + (r − r')·y + r'·(y − y')
//
// and the codes' product gives r'·y'. Every error of an end is then one of:
//
//   the row's codes        ≤ ‖r − r'‖ ‖y‖
//   the query's codes      ≤ ‖r'‖ ‖y − y'‖
//   splitting in float64   ≤ (columns + 8) · kSplitError
//   float32 arithmetic     ≤ kFloatError of each term's magnitude, where |r'·y'| ≤ ‖r'‖ (‖y‖ + ‖y − y'‖)
//   l2's difference d of two norms that were rounded to float32
//                          ≤ kDifferenceError · d² + kNormsError · 2‖a‖‖x‖
//   subtracting the origin, where the form has one, in float64
//                          ≤ 2^-51 · d² + 2^-50 · 2‖a‖‖x‖, for which the charge above has room
//   underflow in float32   ≤ kUnderflowError
//   underflow of the score ≤ the key of 2^-1074
//
// docs/numerics.md derives each constant.

#include "search/narrow_query.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

namespace qdot::search {
namespace {

constexpr double kSplitError = 0x1p-48;
constexpr double kFloatError = 0x1p-20;
constexpr double kDifferenceError = 0x1p-15;
constexpr double kNormsError = 0x1p-30;
constexpr double kUnderflowError = 0x1p-60;

KeyScale scaleOf(Metric metric, const Split& query, int unitExponent) {
  if (metric == Metric::cosine) return {query.along, 1, 0};
  if (metric == Metric::l2) return {0, -1, 2 * unitExponent};
  return query.norm == 0 ? KeyScale{} : KeyScale{0, query.norm, query.exponent + unitExponent};
}

}  // namespace

PreparedQuery narrowQuery(Vector query, uint64_t columns, Metric metric, const CodesForm& form,
                          int largestCode, int8_t* codes) {
  // Long rows get coarser query codes, so that the product of the codes always fits in 32 bits.
  const uint64_t codeThatFits = std::numeric_limits<int32_t>::max() / (kLargestCode * columns);
  largestCode = static_cast<int>(std::min<uint64_t>(largestCode, codeThatFits));
  std::vector<double> unread(columns + kPadding);
  const Split split = form.split(query, largestCode, unread.data(), codes);
  const KeyScale scale = scaleOf(metric, split, form.unitExponent());

  // dot is ‖a‖ cosine, and −l2 is ‖a‖ · 2‖x‖ (cosine − 1) − (‖a‖ − ‖x‖)².
  const bool isL2 = metric == Metric::l2;
  const float norm = normInUnit(split, form.unitExponent());
  const double weight = isL2 ? 2.0 * norm : 1;
  const double along = split.along, constant = along - (isL2 ? 1 : scale.offset);
  const double across = std::sqrt(split.acrossSquared), dropped = std::sqrt(split.droppedSquared);
  const double absolute = static_cast<double>(columns + 8) * kSplitError + (isL2 ? kNormsError : 0);
  const double leastScore = std::abs(std::ldexp(1.0, -1074 - scale.exponent) / scale.divisor);
  const auto endToward = [&](double side) {
    return EndFactors{
        .constant =
            static_cast<float>(weight * (constant + side * (kFloatError * std::abs(constant) + absolute))),
        .perOffCentre = static_cast<float>(weight * (-along + side * kFloatError * std::abs(along))),
        .perDropped = static_cast<float>(weight * side * across * (1 + kFloatError)),
        .perKept = static_cast<float>(weight * side * (dropped + kFloatError * (across + 2 * dropped))),
        .perSquaredDifference = static_cast<float>(-1 + side * kDifferenceError),
        .underflow = static_cast<float>(side * (kUnderflowError + leastScore)),
    };
  };
  const int64_t codeSum = std::accumulate(codes, codes + columns, int64_t{0});
  return {{codes, static_cast<int32_t>(-kCodeBias * codeSum), static_cast<float>(weight * split.step), norm,
           endToward(-1), endToward(1)},
          scale};
}

}  // namespace qdot::search
