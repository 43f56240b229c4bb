#include "core/norm.h"

#include "core/rounding.h"

namespace qdot {

Norm normOfSquares(Dyadic squares) {
  const int exponent = (squares.exponent + 64 * static_cast<int>(squares.words.size())) / 2;
  squares.exponent -= 2 * exponent;
  return {std::sqrt(roundToFloat64(squares).value), exponent};
}

}  // namespace qdot
