#pragma once

#include <algorithm>
#include <cstring>
#include <iterator>

#include "core/exact_sum.h"
#include "cuda/gpu.h"

namespace qdot::cuda {

// A workspace, held for the length of a pass.
struct Pass {
  explicit Pass(Gpu& gpu)
      : gpu(gpu),
        workspace(gpu.beginPass()),
        stream(workspace->channels[0].stream),
        host(workspace->hostData.data<PassData>()),
        device(workspace->deviceData.data<PassData>()) {}

  // Zeroes the device's totals, has `queue` launch the kernels that add to them, and waits for them.
  template <class Totals, class Queue>
  const Totals& total(Totals PassData::*totals, Queue queue) {
    stream.zero(&(device->*totals), sizeof(Totals));
    queue();
    stream.download(&(host->*totals), &(device->*totals), sizeof(Totals));
    finish();
    return host->*totals;
  }

  // Copies to any host memory, after the work that is queued, and waits for it.
  void download(void* to, const void* onDevice, size_t bytes) {
    const Buffer& staging = workspace->channels[0].staging;
    for (size_t first = 0; first < bytes; first += staging.bytes()) {
      const size_t count = std::min(staging.bytes(), bytes - first);
      stream.download(staging.data(), static_cast<const std::byte*>(onDevice) + first, count);
      finish();
      std::memcpy(static_cast<std::byte*>(to) + first, staging.data(), count);
    }
  }

  Grid grid() const { return {gpu.device.multiprocessors(), stream.handle()}; }

  void finish() {
    stream.wait();
    // CUDA reports a fault to one caller, which may have been another pass on this device.
    gpu.device.requireUsable();
  }

  Gpu& gpu;
  const WorkspacePool::Lease workspace;
  Stream& stream;
  PassData* const host;
  PassData* const device;
};

inline ExactSum toSum(const SumTotals& totals) {
  ExactSum::Digits digits;
  std::copy(std::begin(totals.digits), std::end(totals.digits), digits.begin());
  return ExactSum(digits);
}

}  // namespace qdot::cuda
