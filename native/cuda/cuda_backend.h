#pragma once

// All that the rest of the program sees of CUDA. It needs no CUDA header.

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "core/backend.h"

namespace qdot::cuda {

// After the first, these are in the order of CUDA_ABSENCES in src/common/names.ts.
enum class State : uint8_t {
  available,
  notBuilt,
  noDriver,
  driverTooOld,
  noDevice,
  failedSelfTest,
  deviceLost,
  deviceBusy
};

struct DeviceStatus {
  int index;
  std::string name;
  std::string computeCapability;
  uint64_t memoryBytes;
  // Why it is not used. Empty while it is.
  std::string fault;
};

struct Status {
  // `available` while at least one device is in use.
  State state;
  // The particulars of any other state, for an operator.
  std::string detail;
  std::vector<DeviceStatus> devices;
};

// Spreads sessions and matrices over the devices that passed the self-test. Passes throw DeviceFault, and so
// do the functions that hold a matrix where no device is in use; open() does not.
class CudaBackend : public Backend {
 public:
  // Cheap, and makes no CUDA call.
  virtual Status status() const = 0;
};

// What the driver shows. It makes no context, so it takes no device memory and tests nothing. Its first call
// starts the driver, which can take seconds.
Status listDevices();

// Finds and tests the visible devices. Whatever goes wrong is in the backend's status. A device that is too
// busy to be tested, or a system that is not ready, is tried again in the background: after `firstRetry`, and
// then at growing intervals.
std::shared_ptr<CudaBackend> startCuda(std::chrono::milliseconds firstRetry = std::chrono::seconds(1));

}  // namespace qdot::cuda
