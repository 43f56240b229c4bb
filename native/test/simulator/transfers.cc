// The calls that allocate, fill and copy memory.

#include <algorithm>
#include <cstring>

#include "test/simulator/machine.h"
#include "test/simulator/memory.h"
#include "test/simulator/misuse.h"
#include "test/simulator/streams.h"

using namespace qdot::simulator;

namespace {

size_t freeBytes() { return machine().settings.memoryBytes - bytesOwnedBy(currentDevice); }

cudaError_t allocateFor(int owner, void** pointer, size_t bytes) {
  const auto body = [&] {
    if (owner != kHost && bytes > freeBytes()) return cudaErrorMemoryAllocation;
    *pointer = bytes ? allocate(bytes, owner) : nullptr;
    machine().counters.allocations++;
    machine().counters.liveResources += bytes != 0;
    return cudaSuccess;
  };
  return call(body, FaultKind::outOfMemory);
}

cudaError_t freeOn(bool host, void* pointer) {
  return releasingCall([&] {
    if (!pointer) return;
    const Allocation* allocation = allocationAt(pointer);
    require(allocation && allocation->data == pointer && (allocation->owner == kHost) == host,
            "a pointer was freed twice, or by the wrong call");
    finishDevice(allocation->owner);
    release(*allocation);
    machine().counters.liveResources--;
  });
}

// Gives whether CUDA allocated the memory.
bool checkSide(const void* address, size_t bytes, bool onDevice) {
  const Allocation* allocation = allocationAt(address);
  require((allocation && allocation->owner != kHost) == onDevice,
          "a copy's direction does not fit its pointers");
  require(!allocation || allocation->holds(address, bytes), "a copy runs past the end of an allocation");
  return allocation;
}

void flipABit(void* data, size_t bytes) {
  auto* const begin = static_cast<unsigned char*>(data);
  auto* const used = std::find_if(begin, begin + bytes, [](unsigned char byte) { return byte != 0; });
  if (used != begin + bytes) *used ^= 1;
}

}  // namespace

cudaError_t cudaMalloc(void** pointer, size_t bytes) { return allocateFor(currentDevice, pointer, bytes); }
cudaError_t cudaMallocHost(void** pointer, size_t bytes) { return allocateFor(kHost, pointer, bytes); }
cudaError_t cudaFree(void* pointer) { return freeOn(false, pointer); }
cudaError_t cudaFreeHost(void* pointer) { return freeOn(true, pointer); }

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call([&] {
    if (bytes == 0) return cudaSuccess;
    const bool toDevice = kind != cudaMemcpyDeviceToHost, fromDevice = kind != cudaMemcpyHostToDevice;
    const bool knownTarget = checkSide(to, bytes, toDevice), knownSource = checkSide(from, bytes, fromDevice);
    std::vector<uintptr_t> onDevice;
    if (toDevice) onDevice.push_back(reinterpret_cast<uintptr_t>(to));
    if (fromDevice) onDevice.push_back(reinterpret_cast<uintptr_t>(from));
    enqueue(stream, [=, device = currentDevice] {
      const DeviceAccess access(onDevice, device);
      std::memcpy(to, from, bytes);
      if (!toDevice && machine().settings.corruptDevices >> device & 1) flipABit(to, bytes);
    });
    machine().counters.copies++;
    if (!fromDevice) machine().counters.bytesToDevice += bytes;
    if (!toDevice) machine().counters.bytesToHost += bytes;
    // When a copy of pageable memory returns, the host's side of it is done.
    if (!knownTarget || !knownSource) {
      machine().counters.pageableBytes += bytes;
      finish(stream);
    }
    return cudaSuccess;
  });
}

cudaError_t cudaMemsetAsync(void* to, int value, size_t bytes, cudaStream_t stream) {
  return call([&] {
    checkSide(to, bytes, true);
    enqueue(stream, [=, device = currentDevice] {
      const DeviceAccess access({reinterpret_cast<uintptr_t>(to)}, device);
      std::memset(to, value, bytes);
    });
    return cudaSuccess;
  });
}
