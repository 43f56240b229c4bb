#pragma once

// The kernels for vectors and products as host code sees them. Each launch is asynchronous and adds to totals
// that the caller has zeroed. All arithmetic is on integers, so the totals do not depend on the grid, on the
// order of threads or on how the pairs are split over launches, and launches that share totals may overlap.

#include <cuda_runtime.h>

#include <cstdint>

#include "core/bins.h"
#include "core/digits.h"
#include "core/narrow_rows.h"
#include "core/pairs.h"

namespace qdot::cuda {

// The type that CUDA's 64-bit atomics take.
using Word = unsigned long long;

// Vectors on a device are padded with zeros to a multiple of this. So the kernels need no tail, and
// vectors that lie end to end all start on a 256-byte boundary.
constexpr uint64_t kPairAlignment = 128;

struct Launch {
  Pairs pairs;  // in device memory, padded, and not empty
  int multiprocessors;
  cudaStream_t stream;
};

struct ProfileTotals {
  // At 2 · (bin − kLowestBin), plus 1 for a negative product.
  Word counts[2 * kBinCount];
  // The complement of the first non-finite pair's index, so that zeroed totals mean none.
  Word nonFiniteComplement;
};

struct SumTotals {
  // Two's complement. A block adds less than 2^33 to each.
  Word digits[kDigitCount];
};

// Terms from this many consecutive bins are added up in registers.
constexpr int kWindowBins = 54;

struct DevicePlan {
  // A Plan::Table in device memory, or null where every bin has the precision `highest`.
  const Precision* table;
  Precision highest;
  // The window's lowest bin. The whole window lies within the range of bins.
  int windowStart;
};

// A rectangle of a matrix's narrow forms, and the part of x that it meets. All of it is in device memory.
struct RowTile {
  // On multiples of 16 bytes. The low digits are read only for rows in the 32-bit form.
  Digits digits, x;
  // None is 0, and the last two are multiples of kRowAlignment.
  uint64_t rows, columns, stride;
  // One of each for every row.
  const Width* widths;
  DigitSums* sums;
};

// `origin` is the index, in the whole vectors, of the launch's first pair.
[[nodiscard]] cudaError_t launchProfile(const Launch& launch, uint64_t origin, ProfileTotals* totals);
[[nodiscard]] cudaError_t launchSum(const Launch& launch, const DevicePlan& plan, SumTotals* totals);
[[nodiscard]] cudaError_t launchRows(const RowTile& tile, int multiprocessors, cudaStream_t stream);

}  // namespace qdot::cuda
