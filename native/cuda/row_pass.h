#pragma once

#include <cstdint>

#include "core/narrow_rows.h"
#include "cuda/workspace.h"

namespace qdot::cuda {

// A call of RowSummer::sum.
struct RowBatch {
  NarrowRows host;
  // The same digits in device memory, or null.
  Digits onDevice;
  Digits x;
  uint64_t firstRow, count;
  const Form* forms;
  DigitSums* sums;
};

// Cuts the batch into tiles that fit where `chunkPairs` pairs would, and sends them through the channels in
// turn. A tile carries its part of x, its rows' forms, and the rows themselves unless the device has them.
void sumInTiles(Device& device, Workspace& workspace, uint64_t chunkPairs, const RowBatch& batch);

}  // namespace qdot::cuda
