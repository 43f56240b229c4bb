#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "core/narrow_rows.h"
#include "cpu/cpu_backend.h"
#include "matrix/digits_form.h"
#include "matrix/row_certifier.h"

namespace qdot::matrix {

struct ProductRequest {
  // x is as long as a row.
  Vector x;
  Tolerances tolerances;
  // The product writes one of each for every row.
  double *values, *errorBounds;
};

struct ProductSummary {
  // With either of these, the values and bounds mean nothing.
  std::optional<uint64_t> nonFiniteInX, firstOverflowingRow;
  bool toleranceMet = true;
  // How many rows each Width certified, where `none` counts the exact products.
  uint64_t rowsByWidth[3] = {};

  void merge(const ProductSummary& other);
};

// Starts each row at the narrowest plausible form and widens it until its bound proves the tolerance.
// The backend sums the digits. The CPU plans, certifies, and takes the exact products, since the original
// elements stay in the host's memory. Any number of products may run on a built form at once.
ProductSummary multiply(DigitsForm& form, const std::shared_ptr<Backend>& backend,
                        const ProductRequest& request);

}  // namespace qdot::matrix
