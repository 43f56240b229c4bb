#pragma once

#include <algorithm>
#include <cstdint>

#include "cuda/kernels/launch.h"
#include "cuda/runtime/buffer_pool.h"
#include "cuda/runtime/device.h"
#include "cuda/workspace.h"

namespace qdot::cuda {

// How vectors and matrices get to a device.
struct Transfer {
  // A multiple of kPairAlignment, up to the Gpu's own.
  uint64_t chunkPairs;
  // If false they are sent again for each pass, as they are when the device has no room.
  bool mayStay;

  size_t chunkBytes() const { return chunkPairs * kMostBytesPerPair; }
};

// A device with the memory that its sessions and matrices share.
struct Gpu {
  explicit Gpu(int index)
      : device(index),
        chunkPairs(chunkPairsFor(device.memoryBytes())),
        workspaces(device, chunkPairs),
        // The last quarter is for the context and the workspaces. Matrices may keep only half, so
        // that a quarter is always there for vectors.
        inputs(device, device.memoryBytes() / 4 * 3, device.memoryBytes() / 2) {}

  // Makes the device the calling thread's, and waits for a workspace.
  WorkspacePool::Lease beginPass() {
    device.activate();
    WorkspacePool::Lease workspace = workspaces.take();
    // The pass that this one waited for may have lost the device.
    device.requireUsable();
    return workspace;
  }

  size_t chunkBytes() const { return chunkPairs * kMostBytesPerPair; }

  Device device;
  const uint64_t chunkPairs;
  WorkspacePool workspaces;
  BufferPool inputs;

 private:
  // 8 MiB of float64 pairs, or less where the workspaces would then take over an eighth of the memory.
  static uint64_t chunkPairsFor(uint64_t memoryBytes) {
    return std::clamp<uint64_t>(memoryBytes / 1024 / kPairAlignment * kPairAlignment, kPairAlignment,
                                1 << 19);
  }
};

}  // namespace qdot::cuda
