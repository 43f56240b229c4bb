#pragma once

#include <cstddef>
#include <functional>
#include <mutex>
#include <span>
#include <vector>

#include "cuda/gpu.h"

namespace qdot::cuda {

// A form of a matrix that goes to the device as soon as there is room, and stays there. Neither making it nor
// destroying it makes a CUDA call. It is safe to use from many threads.
class ResidentCopy {
 public:
  // Uploads all the bytes to the room that it is given.
  using Fill = std::function<void(Workspace&, std::byte* onDevice)>;

  ResidentCopy(Gpu& gpu, size_t bytes, Fill fill) : gpu_(gpu), bytes_(bytes), fill_(std::move(fill)) {}
  // On the device the pieces lie end to end.
  ResidentCopy(Gpu& gpu, std::vector<std::span<const std::byte>> pieces, Transfer transfer);

  // Uploads the form if it is not there yet. Gives null while the device has no room for it.
  const std::byte* onDevice(Workspace& workspace);

 private:
  Gpu& gpu_;
  size_t bytes_ = 0;
  const Fill fill_;
  const bool mayStay_ = true;
  std::mutex uploadMutex_;
  BufferPool::Lease buffer_;
  bool uploaded_ = false;
};

}  // namespace qdot::cuda
