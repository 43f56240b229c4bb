#include "cuda/device_rows.h"

#include <algorithm>
#include <cstring>
#include <mutex>

#include "cuda/row_pass.h"

namespace qdot::cuda {
namespace {

class DeviceRows final : public RowSummer {
 public:
  DeviceRows(Gpu& gpu, NarrowRows host, Transfer transfer)
      : gpu_(gpu), host_(host), transfer_(transfer), planeDigits_(host.rows * host.stride) {}

  // Enough that the rows outweigh a launch and x's trip, and few enough that the host's threads share the
  // certifying.
  uint64_t batchRows() const override { return std::clamp<uint64_t>((1 << 23) / host_.stride, 256, 1 << 14); }

  void sum(Digits x, uint64_t firstRow, uint64_t count, const Form* forms, DigitSums* sums) override {
    const WorkspacePool::Lease workspace = gpu_.beginPass();
    sumInTiles(gpu_.device, *workspace, transfer_.chunkPairs,
               {host_, onDevice(*workspace), x, firstRow, count, forms, sums});
    // Another pass may have been told of a fault that touched this one too.
    gpu_.device.requireUsable();
  }

 private:
  // Null while there is no room.
  Digits onDevice(Workspace& workspace) {
    const std::lock_guard lock(moving_);
    if (!home_ && transfer_.mayStay)
      home_ = gpu_.inputs.takeToKeep((host_.digits.low ? 2 : 1) * planeDigits_ * sizeof(int16_t));
    if (!home_) return {};
    int16_t* const high = home_->data<int16_t>();
    int16_t* const low = host_.digits.low ? high + planeDigits_ : nullptr;
    if (!arrived_) {
      sendPlane(workspace, host_.digits.high, high);
      if (low) sendPlane(workspace, host_.digits.low, low);
      for (Channel& channel : workspace.channels) channel.stream.wait();
      arrived_ = true;
    }
    return {high, low};
  }

  void sendPlane(Workspace& workspace, const int16_t* from, int16_t* to) const {
    const uint64_t chunkDigits = transfer_.chunkPairs * kMostBytesPerPair / sizeof(int16_t);
    for (uint64_t first = 0, turn = 0; first < planeDigits_; first += chunkDigits, turn++) {
      Channel& channel = workspace.channels[turn % workspace.channels.size()];
      const size_t bytes = std::min(chunkDigits, planeDigits_ - first) * sizeof(int16_t);
      channel.stream.wait();
      std::memcpy(channel.staging.data(), from + first, bytes);
      channel.stream.upload(to + first, channel.staging.data(), bytes);
    }
  }

  Gpu& gpu_;
  const NarrowRows host_;
  const Transfer transfer_;
  const uint64_t planeDigits_;
  std::mutex moving_;
  BufferPool::Lease home_;
  bool arrived_ = false;
};

}  // namespace

std::unique_ptr<RowSummer> holdRows(Gpu& gpu, NarrowRows rows, Transfer transfer) {
  return std::make_unique<DeviceRows>(gpu, rows, transfer);
}

}  // namespace qdot::cuda
