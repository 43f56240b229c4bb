#include "cuda/driver.h"

#include <cuda_runtime.h>

#include "cuda/runtime/device.h"

namespace qdot::cuda {
namespace {

std::string versionName(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

}  // namespace

DeviceCount countDevices() {
  // cudaGetDeviceCount gives one error for a missing driver and for an old one.
  int driver = 0;
  if (const cudaError_t code = cudaDriverGetVersion(&driver); code != cudaSuccess) {
    return {0, State::noDriver, describe(code, "cudaDriverGetVersion")};
  }
  if (driver == 0) {
    return {0, State::noDriver, "no NVIDIA driver was found"};
  }

  int devices = 0;
  const cudaError_t code = cudaGetDeviceCount(&devices);
  if (code == cudaSuccess && devices > 0) return {devices, State::available, ""};
  if (code == cudaSuccess || code == cudaErrorNoDevice) {
    return {0, State::noDevice, "the driver shows no device"};
  }
  if (code == cudaErrorInsufficientDriver) {
    return {0, State::driverTooOld,
            "expected a driver for CUDA " + versionName(CUDART_VERSION) + ", found one for CUDA " +
                versionName(driver)};
  }
  const std::string detail = describe(code, "cudaGetDeviceCount");
  if (code == cudaErrorSystemNotReady) return {0, State::deviceBusy, detail};
  if (code == cudaErrorStubLibrary) return {0, State::noDriver, detail};
  // An image's compatibility libraries stand in for a newer driver, and give these where they cannot.
  if (code == cudaErrorSystemDriverMismatch || code == cudaErrorCompatNotSupportedOnDevice) {
    return {0, State::driverTooOld, detail};
  }
  return {0, State::noDevice, detail};
}

Status listDevices() {
  const DeviceCount count = countDevices();
  Status status{count.state, count.detail, {}};
  for (int index = 0; index < count.devices; index++) status.devices.push_back(Device(index).status());
  return status;
}

}  // namespace qdot::cuda
