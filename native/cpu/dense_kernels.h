#pragma once

// What the kernels of a dense matrix's correctly rounded products take. They are among the AnchoredKernels.

#include <cstddef>
#include <cstdint>

#include "core/pairs.h"

namespace qdot::cpu {

// A block's packed rows take 192 KB and its sums 288 KB, so both stay in the second cache.
constexpr int kBlockRows = 96, kBlockVectors = 128, kBlockColumns = 256;
// On every instruction set, a tile's rows and vectors divide these.
constexpr int kTileRows = 24, kTileVectors = 4;

// Some rows times some vectors, all finite, which are summed kBlockColumns columns at a time.
struct Block {
  // The first of each. The others follow it, `columns` elements apart.
  Vector rows, vectors;
  int rowCount, vectorCount;
  uint64_t columns;
  // A vector's values begin `valueStride` after those of the one before.
  double* values;
  uint64_t valueStride;
  // Aligned to 64 bytes. With both counts rounded up to whole tiles, `packed` has room for a stretch of each
  // row, and `sums` for three numbers to a value. Rows of one stretch need no `sums`.
  double *packed, *sums;
  // Every element so far is a multiple of this power of two.
  alignas(64) double rowGrains[kBlockRows], vectorGrains[kBlockVectors];
};

// What the rows of a batch are multiplied by. With a b, a row's value is bScale·b − row·x.
struct FineOperands {
  Vector x;
  uint64_t columns;
  double xGrain;
  // Null, or an element for each row of the batch, up to a whole tile.
  const double* b;
  double bScale;
};

}  // namespace qdot::cpu
