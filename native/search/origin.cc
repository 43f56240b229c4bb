#include "search/origin.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "core/elements.h"

namespace qdot::search {
namespace {

// Their median is about a third of the rows' spread from the middle, and the form's centre takes that out.
constexpr uint64_t kSampledRows = 15;

Vector sampledRow(Elements elements, uint64_t index) {
  return elements.row((2 * index + 1) * elements.rows / (2 * kSampledRows));
}

}  // namespace

bool isFarFromZero(const matrix::Matrix& matrix) {
  // Up to here, the charges that grow with the norms are far below those for the codes.
  constexpr double kShareOfSquares = 0x1p-16;
  constexpr uint64_t kPairs = kSampledRows / 2;
  const Elements elements = matrix.elements;
  const auto dot = [&](Vector a, Vector b) {
    return matrix.host->kernels().anchored.enclose({a, b, elements.columns}).high;
  };
  uint64_t closePairs = 0;
  // In the pool for its floating-point settings.
  matrix.host->pool().run(1, [&] {
    for (uint64_t pair = 0; pair < kPairs; pair++) {
      const Vector a = sampledRow(elements, pair), b = sampledRow(elements, pair + kPairs + 1);
      // Equal rows tie from any origin.
      if (std::memcmp(a.data, b.data, elements.columns * bytesPer(a.dtype)) == 0) continue;
      const double squares = dot(a, a);
      closePairs += squares + dot(b, b) - 2 * dot(a, b) < kShareOfSquares * squares;
    }
  });
  return closePairs > kPairs / 2;
}

std::vector<double> originAmong(Elements elements) {
  // This is less than half an ulp of the greatest float64.
  constexpr double kGreatest = 0x1p969;
  std::vector<double> origin(elements.columns);
  Vector rows[kSampledRows];
  for (uint64_t index = 0; index < kSampledRows; index++) rows[index] = sampledRow(elements, index);
  for (uint64_t column = 0; column < elements.columns; column++) {
    double sample[kSampledRows];
    for (uint64_t index = 0; index < kSampledRows; index++) sample[index] = valueAt(rows[index], column);
    std::nth_element(sample, sample + kSampledRows / 2, sample + kSampledRows);
    origin[column] = std::clamp(sample[kSampledRows / 2], -kGreatest, kGreatest);
  }
  return origin;
}

}  // namespace qdot::search
