#include "cuda/runtime/resources.h"

namespace qdot::cuda {

Buffer::Buffer(Device& device, Memory memory, size_t bytes)
    : device_(device), memory_(memory), bytes_(bytes) {
  if (memory == Memory::device) {
    device.check(cudaMalloc(&data_, bytes), "cudaMalloc");
  } else {
    device.check(cudaMallocHost(&data_, bytes), "cudaMallocHost");
  }
}

Buffer::~Buffer() {
  if (memory_ == Memory::device) {
    device_.cleanUp("cudaFree", [this] { return cudaFree(data_); });
  } else {
    device_.cleanUp("cudaFreeHost", [this] { return cudaFreeHost(data_); });
  }
}

Stream::Stream(Device& device) : device_(device) {
  device.check(cudaStreamCreateWithFlags(&handle_, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
}

Stream::~Stream() {
  device_.cleanUp("cudaStreamDestroy", [this] { return cudaStreamDestroy(handle_); });
}

void Stream::zero(void* onDevice, size_t bytes) {
  device_.check(cudaMemsetAsync(onDevice, 0, bytes, handle_), "cudaMemsetAsync");
}

void Stream::upload(void* onDevice, const void* pinned, size_t bytes) {
  device_.check(cudaMemcpyAsync(onDevice, pinned, bytes, cudaMemcpyHostToDevice, handle_), "cudaMemcpyAsync");
}

void Stream::download(void* pinned, const void* onDevice, size_t bytes) {
  device_.check(cudaMemcpyAsync(pinned, onDevice, bytes, cudaMemcpyDeviceToHost, handle_), "cudaMemcpyAsync");
}

void Stream::wait() { device_.check(cudaStreamSynchronize(handle_), "cudaStreamSynchronize"); }

void Stream::drain() noexcept {
  device_.cleanUp("cudaStreamSynchronize", [this] { return cudaStreamSynchronize(handle_); });
}

}  // namespace qdot::cuda
