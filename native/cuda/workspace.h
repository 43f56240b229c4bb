#pragma once

#include <array>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "core/plan.h"
#include "cuda/kernels/launch.h"
#include "cuda/kernels/sparse_launch.h"
#include "cuda/runtime/resources.h"

namespace qdot::cuda {

constexpr size_t kMostBytesPerPair = 2 * bytesPer(Dtype::float64);

// The buffers and the stream that take one chunk to the device.
struct Channel {
  Channel(Device& device, size_t bytes)
      : staging(device, Memory::pinned, bytes), chunk(device, Memory::device, bytes), stream(device) {}

  Buffer staging;
  // This takes data that does not stay on the device. It is reserved beforehand, because it is needed just
  // when memory has run out.
  Buffer chunk;
  Stream stream;
};

// The small inputs and outputs of a pass. There is one in pinned memory and one on the device.
struct PassData {
  ProfileTotals profile;
  SumTotals sum;
  StepTotals step;
  Plan::Table table;
};

// All that one pass needs for itself.
struct Workspace {
  Workspace(Device& device, uint64_t chunkPairs);

  // Copies any host memory to the device, in pieces of `pieceBytes` through the channels in turn. What is
  // queued next on the first channel's stream runs after the copy.
  void upload(void* onDevice, const void* host, size_t bytes, size_t pieceBytes);

  // While the host fills one, the other's chunk crosses the bus and is computed on.
  std::array<Channel, 2> channels;
  Buffer hostData, deviceData;
};

// Makes workspaces as concurrent passes need them, and keeps them. Safe to use from many threads.
class WorkspacePool {
 public:
  struct ReturnToPool {
    WorkspacePool* pool;
    void operator()(Workspace* workspace) const;
  };
  // Dropping a lease waits for the work that is queued on its streams.
  using Lease = std::unique_ptr<Workspace, ReturnToPool>;

  WorkspacePool(Device& device, uint64_t chunkPairs) : device_(device), chunkPairs_(chunkPairs) {}

  // Waits for another pass to end where no more workspaces can be had. The device must be active.
  Lease take();

 private:
  // All passes share one bus, so more would only pin more memory.
  static constexpr int kMostWorkspaces = 4;

  Device& device_;
  const uint64_t chunkPairs_;
  std::mutex mutex_;
  std::condition_variable returned_;
  std::vector<std::unique_ptr<Workspace>> idle_;
  int made_ = 0;
};

}  // namespace qdot::cuda
