#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/exact_sum.h"
#include "cpu/row_dots.h"
#include "search/codes_form.h"
#include "search/kernels.h"

namespace qdot::search {

// The most rows in one call of `score`.
constexpr size_t kMaxScoredAtOnce = kMaxEnough + kMaxTileGroups * kGroupRows;

// Gives the correctly rounded scores of a matrix's rows for one query. Safe to use from many threads.
class Scorer {
 public:
  struct Rows {
    Elements elements;
    // Null where there is none.
    const CodesForm* form;
    Kernels kernels;
  };

  // The memory that one takes beyond its own size.
  static uint64_t bytesFor(uint64_t columns) {
    return columns <= cpu::kMaxBatchColumns ? (columns + kPadding) * sizeof(double) : 0;
  }

  Scorer(const Rows& matrix, Metric metric, Vector query);

  // `scores` has room for kPadding more.
  void score(const uint64_t* rows, size_t count, double* scores) const;

 private:
  bool scoreInFloats(const uint64_t* rows, int count, double* scores) const;
  double distanceByDifferences(Vector row) const;
  double scoreInIntegers(Vector row, std::optional<ExactSum>& querySquares) const;
  void scoreRest(const uint64_t* rows, size_t count, double* scores) const;

  const Rows& matrix_;
  const Metric metric_;
  const Vector query_;
  const Enclosure querySquares_;
  cpu::RowDots dots_;
};

}  // namespace qdot::search
