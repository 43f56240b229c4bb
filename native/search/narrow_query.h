#pragma once

#include <cmath>
#include <cstdint>

#include "core/search_rows.h"
#include "search/codes_form.h"
#include "search/kernels.h"

namespace qdot::search {

// How one query's scores become the keys that the intervals hold.
struct KeyScale {
  double offset = 0, divisor = 1;
  int exponent = 0;

  double keyOf(double score) const { return std::ldexp(score - offset, -exponent) / divisor; }
};

struct PreparedQuery {
  NarrowQuery narrow;
  KeyScale scale;
};

// Splits a finite query as the form's rows are split. `codes` has room for the columns and kPadding more.
PreparedQuery narrowQuery(Vector query, uint64_t columns, Metric metric, const CodesForm& form,
                          int largestCode, int8_t* codes);

}  // namespace qdot::search
