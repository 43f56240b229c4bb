// Small programs, each wrong in one way that the simulator has to notice.
//
// usage: simulator_test MISTAKE, where any unknown name gives the correct program

#include <cuda_runtime.h>

#include <cstdio>
#include <string_view>

namespace {

constexpr unsigned kThreads = 64, kBlocks = 3, kCount = kThreads * kBlocks, kAllLanes = ~0u;

std::string_view mistake;

// Adds the values, each block having reversed its own in shared memory.
__global__ void add(const unsigned* values, unsigned* total) {
  __shared__ unsigned reversed[kThreads], blockTotal;
  __shared__ unsigned large[13'000];
  if (mistake == "largeSharedMemory") std::fill(std::begin(large), std::end(large), 0);
  if (mistake == "misalignedLoad") __ldg(reinterpret_cast<const uint4*>(values + 1));
  if (threadIdx.x == 0 && mistake != "unsetSharedMemory") blockTotal = 0;
  const unsigned index = blockIdx.x * blockDim.x + threadIdx.x + (mistake == "overrun");
  reversed[kThreads - 1 - threadIdx.x] = __ldg(values + index);
  if (mistake == "divergentBarrier" && threadIdx.x == 5) return;
  if (mistake != "missingBarrier") __syncthreads();

  unsigned sum = reversed[threadIdx.x];
  if (mistake != "absentLane" || threadIdx.x != 5) {
    for (int distance = warpSize / 2; distance > 0; distance /= 2) {
      sum += __shfl_down_sync(mistake == "wrongMask" ? 0xffff : kAllLanes, sum, distance);
    }
  }
  if (threadIdx.x % warpSize == 0) atomicAdd(&blockTotal, sum);
  __syncthreads();
  if (threadIdx.x == 0) atomicAdd(total, blockTotal);
}

}  // namespace

int main(int, char** argv) {
  mistake = argv[1];
  unsigned *host, *values, *total, onStack[kCount];
  cudaStream_t stream;
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  cudaMallocHost(&host, sizeof onStack);
  cudaMalloc(&values, sizeof onStack);
  cudaMalloc(&total, sizeof *total);
  for (unsigned index = 0; index < kCount; index++) host[index] = onStack[index] = index;

  const auto upward = mistake == "wrongDirection" ? cudaMemcpyDeviceToHost : cudaMemcpyHostToDevice;
  cudaMemcpyAsync(values, host, sizeof onStack, upward, stream);
  if (mistake != "unsetDeviceMemory") cudaMemsetAsync(total, 0, sizeof *total, stream);
  if (mistake == "wrongDevice") cudaSetDevice(1);
  const cudaLaunchConfig_t config{kBlocks, mistake == "largeBlock" ? 1025 : kThreads, 0, stream};
  cudaLaunchKernelEx(&config, add, mistake == "hostPointer" ? onStack : values, total);
  cudaMemcpyAsync(host, total, sizeof *total, cudaMemcpyDeviceToHost, stream);
  if (mistake != "missingSynchronisation") cudaStreamSynchronize(stream);

  const unsigned result = mistake == "devicePointerOnHost" ? *total : *host;
  if (result == kCount * (kCount - 1) / 2) return 0;
  std::fputs("wrong result\n", stderr);
  return 1;
}
