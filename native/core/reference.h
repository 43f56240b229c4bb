#pragma once

// The two passes, one pair at a time: the standard for self-tests, and the path for pairs that vector
// code cannot take.

#include "core/exact_sum.h"
#include "core/narrow_rows.h"
#include "core/pairs.h"
#include "core/plan.h"
#include "core/profile.h"

namespace qdot {

Profile referenceProfile(Pairs pairs);
void addTerms(Pairs pairs, const Plan& plan, ExactSum& sum);
// The standard for a RowSummer, one digit at a time.
DigitSums referenceRowSums(const NarrowRows& rows, uint64_t row, Width width, Digits x);

}  // namespace qdot
