#pragma once

// Correctly rounded sums of the rows in slices, in one reading of the matrix.
//
// The CPU reads a slice again from its cache, to set anchors and to settle ties. A device's cache is too
// small for all its warps to do that, so here each rounding is caught as it happens. A product splits into
// its float64 and a rest, `high` takes the first and `low` all the rests, and the only errors are:
//
//   adding to `low`      caught by TwoSum, and added up in `lost`. It is 0 for most ties and zeros
//   underflow in a rest  under 2^-1074 each, and only for a product below 2^-900

#include <cuda_runtime.h>

#include <cmath>

#include "core/enclosure.h"
#include "cuda/kernels/float64.cuh"
#include "cuda/kernels/grid.cuh"
#include "cuda/kernels/sparse_launch.h"

namespace qdot::cuda {

constexpr unsigned kSliceThreads = 256;
static_assert(kSliceLanes == kWarpSize);

class RowSum {
 public:
  __device__ __forceinline__ void add(double a, double x) {
    constexpr Word kTinyBits = Word{1023 - 900} << 52;
    const double product = a * x;
    addToLow(addLosslessly(high_, product));
    addToLow(fma(a, x, -product));
    isAnyTiny_ |=
        (magnitudeBitsOf(product) < kTinyBits) & (magnitudeBitsOf(a) != 0) & (magnitudeBitsOf(x) != 0);
  }

  // The whole warp calls this, and every lane gets the warp's sum.
  __device__ __forceinline__ void joinLanes() {
    for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
      const auto across = [=](auto own) { return __shfl_xor_sync(kWholeWarp, own, distance); };
      const double high = across(high_), low = across(low_);
      lost_ += across(lost_);
      isAnyTiny_ |= across(isAnyTiny_);
      addToLow(addLosslessly(high_, high));
      addToLow(low);
    }
  }

  __device__ __forceinline__ Enclosure enclosure() const {
    // A lane adds to `lost` under 2^32 times, and a row has under 2^37 entries.
    constexpr double kMargin = 1 + 0x1p-20, kUnderflow = 0x1p-1000;
    return enclosing(high_, low_, lost_ * kMargin + (isAnyTiny_ ? kUnderflow : 0));
  }

 private:
  // Knuth's TwoSum. It gives what the rounding dropped.
  static __device__ __forceinline__ double addLosslessly(double& sum, double term) {
    const double before = sum;
    sum += term;
    const double fromTerm = sum - before;
    return (before - (sum - fromTerm)) + (term - fromTerm);
  }

  __device__ __forceinline__ void addToLow(double rest) { lost_ += fabs(addLosslessly(low_, rest)); }

  double high_ = 0, low_ = 0, lost_ = 0;
  unsigned isAnyTiny_ = 0;
};

__global__ void __launch_bounds__(kSliceThreads)
    slicesKernel(DeviceSlices matrix, Operands operands, RowEnclosures sums, OpenRows open) {
  const auto* const x = reinterpret_cast<const double*>(operands.x);
  const unsigned lane = threadIdx.x % kWarpSize, warps = gridDim.x * (kSliceThreads / kWarpSize);
  for (unsigned slice = (blockIdx.x * kSliceThreads + threadIdx.x) / kWarpSize; slice < matrix.count;
       slice += warps) {
    const uint32_t first = __ldg(matrix.firstSteps + slice),
                   steps = __ldg(matrix.firstSteps + slice + 1) - first;
    const double* values = matrix.values + uint64_t{first} * kWarpSize + lane;
    const uint32_t* columns = matrix.columns + uint64_t{first} * kWarpSize + lane;
    RowSum sum;
    QDOT_UNROLL_BY(4)
    for (uint32_t step = 0; step < steps; step++, values += kWarpSize, columns += kWarpSize)
      sum.add(__ldg(values), __ldg(x + __ldg(columns)));
    if (slice < matrix.longCount) sum.joinLanes();

    const uint32_t place = slice * kWarpSize + lane, row = __ldg(matrix.rows + place);
    if (row == kNoRow) continue;
    if (operands.b) sum.add(-operands.bScale, __ldg(reinterpret_cast<const double*>(operands.b) + row));
    Enclosure total = sum.enclosure();
    if (operands.b) total = {0 - total.high, -total.low, total.error};
    const bool isDecided = isRounded(total);
    sums.highs[row] = isDecided ? total.high : kUndecided;
    if (sums.lows) {
      sums.lows[row] = total.low;
      sums.errors[row] = total.error;
    }
    if (!isDecided && open.places) open.places[atomicAdd(&open.totals->openRows, Word{1})] = place;
  }
}

}  // namespace qdot::cuda
