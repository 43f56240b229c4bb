#include "cuda/cuda_backend.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "cuda/device_rows.h"
#include "cuda/device_search.h"
#include "cuda/device_session.h"
#include "cuda/device_sparse.h"
#include "cuda/device_test.h"
#include "cuda/driver.h"
#include "cuda/gpu.h"
#include "cuda/refusing_session.h"

namespace qdot::cuda {
namespace {

constexpr std::chrono::milliseconds kLongestRetry = std::chrono::seconds(30);

class DeviceBackend final : public CudaBackend {
 public:
  explicit DeviceBackend(std::chrono::milliseconds firstRetry) {
    if (!testWaitingDevices()) retrier_ = std::thread([=, this] { retryUntilTested(firstRetry); });
  }

  ~DeviceBackend() override {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    lock.unlock();
    stopped_.notify_one();
    if (retrier_.joinable()) retrier_.join();
  }

  std::unique_ptr<RowSummer> hold(NarrowRows rows) override {
    Gpu& gpu = requireUsable();
    return holdRows(gpu, rows, {gpu.chunkPairs, true});
  }

  std::unique_ptr<CandidateSource> holdForSearch(SearchRows rows) override {
    Gpu& gpu = requireUsable();
    return cuda::holdForSearch(gpu, rows, {gpu.chunkPairs, true});
  }

  std::unique_ptr<SparseRows> holdSparse(const Elements& elements) override {
    return std::make_unique<DeviceSparseRows>(requireUsable(), elements);
  }

  std::vector<ExactSum> sumEach(const std::vector<PlannedPairs>& rows) override {
    return cuda::sumEach(requireUsable(), rows);
  }

  std::unique_ptr<Session> open(Pairs pairs) override {
    Gpu* const gpu = nextUsable();
    if (!gpu) return std::make_unique<RefusingSession>(status().detail);
    return openSession(*gpu, pairs, {gpu->chunkPairs, true});
  }

  Status status() const override {
    const std::lock_guard lock(mutex_);
    if (gpus_.empty()) return {count_.state, count_.detail, {}};
    Status status{anyPassed_ ? State::deviceLost : State::failedSelfTest, "", {}};
    bool anyInUse = false;
    for (const auto& [gpu, whyUntested] : gpus_) {
      DeviceStatus& device = status.devices.emplace_back(gpu->device.status());
      if (device.fault.empty() && whyUntested) {
        device.fault = *whyUntested;
        status.state = State::deviceBusy;
      }
      anyInUse = anyInUse || device.fault.empty();
      status.detail +=
          (device.index == 0 ? "device " : "; device ") + std::to_string(device.index) + ": " + device.fault;
    }
    return anyInUse ? Status{State::available, "", status.devices} : status;
  }

 private:
  struct FoundGpu {
    std::unique_ptr<Gpu> gpu;
    // This is empty once the self-test has reached a verdict.
    std::optional<std::string> whyUntested;
  };

  // Gives false where the system is not ready to say.
  bool findDevices() {
    const DeviceCount count = countDevices();
    std::vector<FoundGpu> found;
    for (int index = 0; index < count.devices; index++)
      found.push_back({std::make_unique<Gpu>(index), "untested"});
    const std::lock_guard lock(mutex_);
    count_ = count;
    gpus_ = std::move(found);
    return count.state != State::deviceBusy;
  }

  // Gives whether every device now has a verdict. Only one thread at a time runs this.
  bool testWaitingDevices() {
    if (gpus_.empty() && !findDevices()) return false;
    bool allTested = true;
    for (auto& [gpu, whyUntested] : gpus_) {
      if (!whyUntested) continue;
      const std::optional<std::string> obstacle = selfTest(*gpu);
      const std::lock_guard lock(mutex_);
      whyUntested = obstacle;
      allTested = allTested && !obstacle;
      anyPassed_ = anyPassed_ || (!obstacle && gpu->device.usable());
    }
    return allTested;
  }

  void retryUntilTested(std::chrono::milliseconds delay) {
    do {
      std::unique_lock lock(mutex_);
      if (stopped_.wait_for(lock, delay, [this] { return stopping_; })) return;
      delay = std::min(2 * delay, kLongestRetry);
    } while (!testWaitingDevices());
  }

  Gpu& requireUsable() {
    if (Gpu* const gpu = nextUsable()) return *gpu;
    throw noDeviceInUse(status().detail);
  }

  // Gives null where there is none.
  Gpu* nextUsable() {
    const std::lock_guard lock(mutex_);
    std::vector<Gpu*> usable;
    for (const auto& [gpu, whyUntested] : gpus_) {
      if (!whyUntested && gpu->device.usable()) usable.push_back(gpu.get());
    }
    return usable.empty() ? nullptr : usable[turn_++ % usable.size()];
  }

  // This is never held over a CUDA call, because the event loop asks for the status.
  mutable std::mutex mutex_;
  DeviceCount count_{};
  std::vector<FoundGpu> gpus_;
  bool anyPassed_ = false, stopping_ = false;
  size_t turn_ = 0;
  std::condition_variable stopped_;
  std::thread retrier_;
};

}  // namespace

std::shared_ptr<CudaBackend> startCuda(std::chrono::milliseconds firstRetry) {
  return std::make_shared<DeviceBackend>(firstRetry);
}

}  // namespace qdot::cuda
