#pragma once

// The solvers' steps on whole vectors. Each element is rounded once, as on the CPU. Each `apply` gives the
// bits of the magnitude to note.

#include <cuda_runtime.h>

#include <cmath>

#include "cuda/kernels/float64.cuh"
#include "cuda/kernels/grid.cuh"
#include "cuda/kernels/sparse_launch.h"

namespace qdot::cuda {

constexpr unsigned kStepThreads = 256;

__device__ __forceinline__ Word apply(const Step& step, uint64_t at) {
  const double x = fma(step.alpha, step.p[at], step.x[at]);
  const double r = fma(-step.alpha, step.qThenX[at], step.r[at]), z = r / step.diagonal[at];
  step.qThenX[at] = x;
  step.r[at] = r;
  step.z[at] = z;
  return magnitudeBitsOf(magnitudeBitsOf(z) < kInfinityBits ? x : z);
}

__device__ __forceinline__ Word apply(const AddScaled& job, uint64_t at) {
  return magnitudeBitsOf(job.to[at] = fma(job.scale, job.v[at], job.w[at]));
}

__device__ __forceinline__ Word apply(const Divide& job, uint64_t at) {
  return magnitudeBitsOf(job.to[at] = job.from[at] / job.divisor);
}

__device__ __forceinline__ Word apply(const Rescale& job, uint64_t at) {
  return magnitudeBitsOf(job.v[at] = job.v[at] * job.factor * job.more);
}

template <class Operation>
__global__ void __launch_bounds__(kStepThreads)
    stepsKernel(Operation operation, uint64_t size, StepTotals* totals) {
  Word largest = 0;
  const auto note = [&](Word bits) { largest = bits > largest ? bits : largest; };
  const uint64_t stride = uint64_t{gridDim.x} * kStepThreads;
  for (uint64_t at = uint64_t{blockIdx.x} * kStepThreads + threadIdx.x; at < size; at += stride)
    note(apply(operation, at));
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2)
    note(__shfl_xor_sync(kWholeWarp, largest, distance));
  if (threadIdx.x % kWarpSize == 0) atomicMax(&totals->largest, largest);
}

}  // namespace qdot::cuda
