#pragma once

#include <cmath>

#include "core/exact_sum.h"

namespace qdot {

// A Euclidean norm as root · 2^exponent, which cannot leave float64's range. The squares are added exactly
// and rounded once, and so is their root. So it is the same everywhere, and within 2^-52 of itself from the
// truth.
struct Norm {
  double root;
  int exponent;

  double value() const { return std::ldexp(root, exponent); }
};

Norm normOfSquares(Dyadic squares);

}  // namespace qdot
