#pragma once

// The kernels of sparse products and of the solvers' steps. They need the floating-point environment that
// ThreadPool::run sets.
//
// A slice lays 8 rows side by side, so that a step holds one entry of each and no sum crosses lanes
// (SELL-C-σ; Kreutzer and others, 2014). In memory it is:
//
//   the header
//   the first step's values, as float64. The diagonal goes here, since it often needs more bits than the rest
//   the other steps' values, in the narrowest dtype that holds them all exactly
//   every step's columns
//
// A row that is shorter than the slice is padded with zeros.

#include <cstddef>
#include <cstdint>

#include "core/full_row_bound.h"
#include "core/pairs.h"

namespace qdot::cpu {

constexpr int kSliceRows = 8;
// A longer row is summed on its own, along its length.
constexpr int kMaxSliceSteps = 255;
// The rows that are sorted by length together, which keeps the padding small.
constexpr int kWindowRows = 1024;

enum class ColumnKind : uint8_t {
  // A step's 8 columns follow each other, as in a stencil, so only the first is kept and x is read in place.
  consecutive,
  // 16 bits for each entry, counted from `leastColumn`.
  offsets,
  indices,
};

struct SliceHeader {
  // Counted from the window's first. Spare lanes repeat a row.
  uint16_t rows[kSliceRows];
  uint32_t leastColumn;
  uint8_t steps;
  Dtype dtype;
  ColumnKind columnKind;
  bool areRowsConsecutive;
};

QDOT_LANEWISE size_t valueBytesOf(const SliceHeader& slice) {
  const size_t width = slice.dtype == Dtype::float64 ? 8 : slice.dtype == Dtype::float32 ? 4 : 2;
  return kSliceRows * (sizeof(double) + (slice.steps - 1) * width);
}

QDOT_LANEWISE size_t bytesOf(const SliceHeader& slice) {
  const size_t step = slice.columnKind == ColumnKind::consecutive ? sizeof(uint32_t)
                      : slice.columnKind == ColumnKind::offsets   ? kSliceRows * sizeof(uint16_t)
                                                                  : kSliceRows * sizeof(uint32_t);
  return sizeof slice + valueBytesOf(slice) + (slice.steps * step + 7) / 8 * 8;
}

// The slices of one window. Every array but x begins at the window's first row.
struct WindowJob {
  const std::byte *first, *end;
  // Finite float64 at any alignment. With a b, a row's value is bScale·b − A·x, and otherwise A·x.
  const std::byte *x, *b;
  double bScale;
  double* values;
  // May be null.
  double* bounds;
  // Where this is given, the bounds are those of core/full_row_bound.h, and otherwise half an ulp.
  const Tolerances* tolerances;
};

struct WindowOutcome {
  // The rows that are left to the exact accumulator. One may be listed more than once.
  uint16_t undecided[kWindowRows];
  int undecidedCount;
  bool isAnyMissed;
};

// A stretch of the vectors of conjugate gradient.
struct StepJob {
  const double *x, *p, *diagonal;
  double *r, *z;
  // It holds q, and gets the new x, so that a step that overflows leaves the old x whole.
  double* qThenX;
  uint64_t size;
  double alpha;
};

struct SparseKernels {
  // Writes each row's correctly rounded value, or lists the row as undecided.
  void (*multiplyWindow)(const WindowJob& job, WindowOutcome& outcome);
  // x + α·p, r − α·q and r / diagonal, each rounded once. Gives the largest |x|, or infinity after an
  // overflow.
  double (*step)(const StepJob& job);
  // to = scale·v + w, rounded once. `to` may be v or w. Gives its largest magnitude.
  double (*addScaled)(double* to, double scale, const double* v, const double* w, uint64_t size);
  // Of float64 at any alignment. It is infinite if an element is not finite.
  double (*largestMagnitude)(const std::byte* elements, uint64_t size);
};

extern const SparseKernels kAvx512SparseKernels, kAvx2SparseKernels, kPortableSparseKernels;

}  // namespace qdot::cpu
