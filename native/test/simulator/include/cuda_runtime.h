#pragma once

// Stands in for NVIDIA's header, so that a host compiler builds the .cu sources unchanged.

#include <type_traits>
#include <utility>

#include "test/simulator/intrinsics.h"
#include "test/simulator/launch.h"
#include "test/simulator/runtime_api.h"

#define __host__
#define __device__
#define __global__
#define __grid_constant__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes) __attribute__((aligned(bytes)))
// The tag goes into the variable's section name, by which shared_memory.ld gathers them all.
#define __shared__ static __attribute__((used, abi_tag("cuda_shared")))

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config, void (*kernel)(Parameters...),
                               Arguments&&... arguments) {
  static_assert((std::is_trivially_copyable_v<Parameters> && ...), "arguments reach a device as bytes");
  qdot::simulator::Kernel bound{reinterpret_cast<const void*>(kernel), {}, {}};
  [&](Parameters... copies) {
    (bound.noteArgument(copies), ...);
    bound.body = [=] { kernel(copies...); };
  }(std::forward<Arguments>(arguments)...);
  return qdot::simulator::launch(*config, std::move(bound));
}

template <class T>
cudaError_t cudaMalloc(T** pointer, size_t bytes) {
  return cudaMalloc(reinterpret_cast<void**>(pointer), bytes);
}

template <class T>
cudaError_t cudaMallocHost(T** pointer, size_t bytes) {
  return cudaMallocHost(reinterpret_cast<void**>(pointer), bytes);
}
