#pragma once

#include "core/exact_sum.h"
#include "core/full_row_bound.h"

namespace qdot {

struct Rounded {
  // The nearest float64, ties to even. It may be infinite, and is never −0.
  double value;
  // Its distance from the exact number, rounded up.
  double error;
};

Rounded roundToFloat64(const Dyadic& exact);

// Whether error ≤ share · |exact|, decided exactly. Both doubles are finite and not negative.
bool isWithinShare(double error, double share, const Dyadic& exact);

// The bound of core/full_row_bound.h for a finite rounding, negated where it misses the tolerances.
double signedBoundOf(const Dyadic& exact, Rounded rounded, Tolerances tolerances);

}  // namespace qdot
