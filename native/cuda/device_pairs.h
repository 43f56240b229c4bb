#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "core/pairs.h"
#include "cuda/gpu.h"

namespace qdot::cuda {

inline uint64_t padded(uint64_t size) {
  return (size + kPairAlignment - 1) / kPairAlignment * kPairAlignment;
}

inline size_t paddedBytes(Pairs pairs) {
  return padded(pairs.size) * (bytesPer(pairs.x.dtype) + bytesPer(pairs.y.dtype));
}

// Where the padded pairs lie in a buffer: x, then y.
Pairs laidOut(const std::byte* room, Pairs pairs);
// Copies them there.
void stage(Pairs pairs, std::byte* pinned);

// Takes a session's vectors to the device. They cross the bus in the first pass and stay if there is
// room; otherwise each pass sends them again.
class DevicePairs {
 public:
  // Queues a kernel on pairs that start at `origin` in the whole vectors.
  using Kernel = std::function<void(const Launch&, uint64_t origin)>;

  DevicePairs(Gpu& gpu, Pairs host, Transfer transfer) : gpu_(gpu), host_(host), transfer_(transfer) {}
  // For pairs that are on the device already, and padded.
  DevicePairs(Gpu& gpu, Pairs onDevice) : gpu_(gpu), host_(onDevice), transfer_{}, onDevice_(onDevice) {}

  // Runs the kernel over all the pairs, after the work that is queued on the first channel's stream.
  // What is queued there next runs after all of it.
  void run(Workspace& workspace, const Kernel& kernel);

 private:
  void send(Workspace& workspace, const Kernel& kernel);

  Gpu& gpu_;
  const Pairs host_;
  const Transfer transfer_;
  BufferPool::Lease resident_;
  std::optional<Pairs> onDevice_;
};

}  // namespace qdot::cuda
