#pragma once

// The kernels of sparse products and of the solvers' steps, as host code sees them. Every result is correctly
// rounded, so neither the grid nor the order of threads can change a bit. All pointers are to device memory.

#include <cuda_runtime.h>

#include <cstdint>

#include "core/sparse_rows.h"
#include "cuda/kernels/launch.h"

namespace qdot::cuda {

constexpr unsigned kSliceLanes = 32;
constexpr uint32_t kNoRow = UINT32_MAX;

// A warp takes a slice, and reads one entry for each lane at each step, so its loads are consecutive. An
// ordinary slice lays 32 rows side by side. A long one deals a single row out over the lanes. Both are padded
// with zeros.
struct DeviceSlices {
  // At step · 32 + lane.
  const double* values;
  const uint32_t* columns;
  // At slice · 32 + lane, which is called the row's place. A long slice has its row in lane 0.
  const uint32_t* rows;
  // The slice after the last gives the end.
  const uint32_t* firstSteps;
  // The long slices come first.
  uint32_t count, longCount;
};

struct Grid {
  int multiprocessors;
  cudaStream_t stream;
};

// What the host needs of one step. The caller zeroes it.
struct StepTotals {
  // The bits of the largest magnitude that a kernel noted. As integers they keep their order, NaN above all.
  Word largest;
  Word openRows;
  SumTotals dots[2];
};

// The rows that the rounding test left open: their places, with room for every row, and their count.
struct OpenRows {
  uint32_t* places;
  StepTotals* totals;
};

// Each of these is applied to every element, and notes the largest magnitude that it writes.

// The step of conjugate gradient. It notes x, or z where that is not finite.
struct Step {
  const double *x, *p, *diagonal;
  double *r, *z, *qThenX;
  double alpha;
};

struct AddScaled {
  double* to;
  double scale;
  const double *v, *w;
};

struct Divide {
  double* to;
  const double* from;
  double divisor;
};

// A power of two beyond float64 takes both factors.
struct Rescale {
  double* v;
  double factor, more;
};

// It lists the open rows unless `open` is null.
[[nodiscard]] cudaError_t launchSlices(Grid grid, const DeviceSlices& matrix, const Operands& operands,
                                       const RowEnclosures& sums, OpenRows open);
// Gives the open rows of A·x their values, and notes the largest.
[[nodiscard]] cudaError_t launchOpenRows(Grid grid, const DeviceSlices& matrix, const double* x,
                                         double* values, OpenRows open);
template <class Operation>
[[nodiscard]] cudaError_t launchEach(Grid grid, const Operation& operation, uint64_t size,
                                     StepTotals* totals);

}  // namespace qdot::cuda
