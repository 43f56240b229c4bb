#pragma once

// The kernels that sum in one pass, with no plan. simd/anchored-step-inl.h says how, and docs/numerics.md has
// the proof. They need the floating-point environment that ThreadPool::run sets.

#include <cstddef>
#include <cstdint>

#include "core/enclosure.h"
#include "core/full_row_bound.h"
#include "core/pairs.h"
#include "cpu/dense_kernels.h"

namespace qdot::cpu {

// What is known of a vector without reading it. Each number is kept as the top 16 bits of a float64.
struct Scale {
  // The Euclidean norm is at most this. It is not finite if an element is not, or if the squares overflow.
  uint16_t norm;
  // Every element is a multiple of this power of two. It is infinite for zeros, and 0 if it would be
  // subnormal.
  uint16_t grain;
};

QDOT_LANEWISE double normOf(Scale scale) { return __builtin_bit_cast(double, uint64_t{scale.norm} << 48); }
QDOT_LANEWISE double grainOf(Scale scale) { return __builtin_bit_cast(double, uint64_t{scale.grain} << 48); }
QDOT_LANEWISE bool isZero(Scale scale) { return grainOf(scale) == __builtin_inf(); }

constexpr int kBatchRows = 64;
// No instruction set has more lanes.
constexpr int kMostLanes = 8;
// A row's error grows with the square of its length, so a longer row is summed in blocks, by `enclose`.
constexpr uint64_t kMaxBatchColumns = 1 << 15;

struct alignas(64) EnclosedRows {
  double high[kBatchRows], low[kBatchRows], error[kBatchRows];

  Enclosure at(int row) const { return {high[row], low[row], error[row]}; }
};

// How far ahead of a tile of consecutive rows to prefetch: the next tile, or further where that is near.
QDOT_LANEWISE uint64_t bytesAhead(uint64_t rowBytes) {
  constexpr uint64_t kLeast = 6144;
  return kMostLanes * rowBytes > kLeast ? kMostLanes * rowBytes : kLeast;
}

// From 1 to kBatchRows rows of finite elements. A kernel takes whole tiles, so RowDots repeats the last row.
struct RowBatch {
  const std::byte* starts[kBatchRows];
  Scale scales[kBatchRows];
  Dtype dtype;
  int count;
  // RowDots sets how many bytes ahead to prefetch, which is 0 for scattered rows.
  uint64_t ahead;
};

// A finite x of up to kMaxBatchColumns elements, as float64, and padded with zeros to at least kMostLanes.
struct WidenedX {
  const double* elements;
  uint64_t columns;
  Scale scale;
  // The dtype before widening.
  Dtype dtype;
};

struct BoundsFound {
  bool isAnyMissed, isAnyUndecided;
};

struct AnchoredKernels {
  Scale (*measure)(Vector vector, uint64_t size);
  // Encloses x·y, for any number of pairs.
  Enclosure (*enclose)(Pairs pairs);
  // Encloses each row times x, and may change the batch.
  void (*encloseRows)(RowBatch& batch, const WidenedX& x, EnclosedRows& sums);
  // Encloses each row of x times the same row of y, for up to kBatchRows short rows of any elements.
  void (*enclosePairedRows)(Vector x, Vector y, uint64_t columns, int count, EnclosedRows& sums);
  // Writes the magnitude of signedBoundOf for the first `count` rows. `bounds` has room for kBatchRows.
  BoundsFound (*boundRows)(const EnclosedRows& sums, int count, Tolerances tolerances, double* bounds);
  // Does the same with halfUlpBoundOf.
  BoundsFound (*boundByHalfUlps)(const EnclosedRows& sums, int count, double* bounds);
  // Encloses each row's value far more closely, at any length. The batch's last tile must be whole.
  void (*encloseFinely)(RowBatch& batch, const FineOperands& operands, EnclosedRows& sums);
  // Adds the next stretch of a block's columns. The last one writes the values, with NaN for those that are
  // undecided, and gives whether any is.
  bool (*addStretch)(Block& block, uint64_t firstColumn);
};

extern const AnchoredKernels kAvx512AnchoredKernels, kAvx2AnchoredKernels, kPortableAnchoredKernels;

}  // namespace qdot::cpu
