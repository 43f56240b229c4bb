#pragma once

// Products and residuals whose every row is correctly rounded, so that neither the layout, the slices, the
// threads nor the instruction set can change a bit.

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "core/full_row_bound.h"
#include "core/norm.h"
#include "core/sparse_rows.h"
#include "sparse/slices.h"

namespace qdot::sparse {

struct Results {
  double* values;
  // May be null.
  double* bounds = nullptr;
  // Where this is given, the bounds are those of core/full_row_bound.h, and otherwise half an ulp.
  std::optional<Tolerances> tolerances = {};
};

struct Findings {
  // With this, the results mean nothing.
  std::optional<uint64_t> firstOverflowingRow;
  // Whether a bound misses the tolerances.
  bool isAnyMissed = false;
  // Whether a row is not 0 but so small that rounding may move it by more than 2^-53 of its value.
  bool isAnyTiny = false;
};

// Any number of products may run at once.
class Multiplier {
 public:
  using VisitRows = std::function<void(uint64_t first, uint64_t end)>;

  // With no slices, every row is summed on its own, which is slow for short ones.
  Multiplier(const matrix::Matrix& matrix, std::shared_ptr<const Slices> slices)
      : host_(matrix.host), elements_(matrix.elements), slices_(std::move(slices)) {}

  cpu::CpuBackend& host() const { return *host_; }
  const Elements& elements() const { return elements_; }

  // `afterRows` is called on many threads, for stretches that cover all rows, while those are in the cache.
  Findings multiply(const Operands& operands, const Results& results, const VisitRows& afterRows = {}) const;

  // The same on any backend. A device sums the rows, and the host bounds them and settles those left open.
  // With no slices, the host does it all.
  Findings multiplyOn(const std::shared_ptr<Backend>& backend, const Operands& operands,
                      const Results& results) const;

  // The norm of the exact rows, given the values that `multiply` wrote with no overflow.
  Norm normOfRows(const Operands& operands, const double* values, const Findings& findings) const;

 private:
  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  const std::shared_ptr<const Slices> slices_;
};

}  // namespace qdot::sparse
