#pragma once

#include <cuda_runtime.h>

#include <cstdint>

#include "cuda/kernels/grid.cuh"
#include "cuda/kernels/launch.h"

namespace qdot::cuda {

constexpr unsigned kRowThreads = 256, kWarpsPerRowBlock = kRowThreads / kWarpSize;
// A warp takes this much of a row at a time, so that a few long rows still fill the device.
constexpr uint64_t kSegmentDigits = 4096;
static_assert(kRowAlignment * sizeof(int16_t) == sizeof(uint4), "a row is a whole number of loads");

__host__ __device__ constexpr uint64_t segmentsIn(uint64_t columns) {
  return (columns + kSegmentDigits - 1) / kSegmentDigits;
}

__device__ __forceinline__ uint4 loadDigits(const int16_t* digits) {
  return __ldg(reinterpret_cast<const uint4*>(digits));
}

// Two digits to a word. No digit is −32768, so the two products' sum fits.
__device__ __forceinline__ int64_t multiplyDigits(unsigned row, unsigned x) {
  return static_cast<int16_t>(row) * static_cast<int16_t>(x) +
         (static_cast<int32_t>(row) >> 16) * (static_cast<int32_t>(x) >> 16);
}

__device__ __forceinline__ int64_t multiplyDigits(uint4 row, uint4 x) {
  return multiplyDigits(row.x, x.x) + multiplyDigits(row.y, x.y) + multiplyDigits(row.z, x.z) +
         multiplyDigits(row.w, x.w);
}

// The whole warp calls this.
__device__ __forceinline__ void addByWarp(int64_t* total, int64_t share) {
  const Word sum = sumOverWarp(static_cast<Word>(share));
  if (threadIdx.x % kWarpSize == 0) atomicAdd(reinterpret_cast<Word*>(total), sum);
}

// Neighbouring lanes load neighbouring digits. Every warp reads x, so that comes from the cache.
template <Width F>
__device__ __forceinline__ void sumSegment(const RowTile& tile, uint64_t row, uint64_t first) {
  const uint64_t end = tile.columns - first < kSegmentDigits ? tile.columns : first + kSegmentDigits;
  const uint64_t start = row * tile.stride;
  DigitSums sums{};
  for (uint64_t at = first + threadIdx.x % kWarpSize * kRowAlignment; at < end;
       at += kWarpSize * kRowAlignment) {
    const uint4 rowHigh = loadDigits(tile.digits.high + start + at), xHigh = loadDigits(tile.x.high + at);
    sums.highHigh += multiplyDigits(rowHigh, xHigh);
    if constexpr (F == Width::bits32) {
      const uint4 rowLow = loadDigits(tile.digits.low + start + at), xLow = loadDigits(tile.x.low + at);
      sums.mixed += multiplyDigits(rowHigh, xLow) + multiplyDigits(rowLow, xHigh);
      sums.lowLow += multiplyDigits(rowLow, xLow);
    }
  }
  addByWarp(&tile.sums[row].highHigh, sums.highHigh);
  if constexpr (F == Width::bits32) {
    addByWarp(&tile.sums[row].mixed, sums.mixed);
    addByWarp(&tile.sums[row].lowLow, sums.lowLow);
  }
}

// A grid-stride loop of warps over segments. A warp has one row at a time, so it never diverges on the form.
__global__ void __launch_bounds__(kRowThreads) rowsKernel(RowTile tile) {
  const uint64_t segments = tile.rows * segmentsIn(tile.columns);
  const uint64_t warps = uint64_t{gridDim.x} * kWarpsPerRowBlock;
  for (uint64_t segment = uint64_t{blockIdx.x} * kWarpsPerRowBlock + threadIdx.x / kWarpSize;
       segment < segments; segment += warps) {
    const uint64_t row = segment % tile.rows, first = segment / tile.rows * kSegmentDigits;
    const Width width = tile.widths[row];
    if (width == Width::bits16) sumSegment<Width::bits16>(tile, row, first);
    if (width == Width::bits32) sumSegment<Width::bits32>(tile, row, first);
  }
}

}  // namespace qdot::cuda
