// The calls that find, describe and choose devices, and those that name errors.

#include <utility>

#include "test/simulator/machine.h"

using namespace qdot::simulator;

namespace {

// There are few, so that short vectors already take several turns of a grid-stride loop.
constexpr int kMultiprocessors = 2;

bool exists(int device) { return static_cast<uint64_t>(device) < machine().settings.devices; }

std::pair<const char*, const char*> describe(cudaError_t error) {
  switch (error) {
    case cudaSuccess:
      return {"cudaSuccess", "no error"};
    case cudaErrorInvalidValue:
      return {"cudaErrorInvalidValue", "simulated failure of a call"};
    case cudaErrorMemoryAllocation:
      return {"cudaErrorMemoryAllocation", "simulated lack of memory"};
    case cudaErrorInsufficientDriver:
      return {"cudaErrorInsufficientDriver", "simulated lack of a recent driver"};
    case cudaErrorDevicesUnavailable:
      return {"cudaErrorDevicesUnavailable", "simulated use by another process"};
    case cudaErrorNoDevice:
      return {"cudaErrorNoDevice", "simulated lack of a device"};
    case cudaErrorLaunchOutOfResources:
      return {"cudaErrorLaunchOutOfResources", "simulated failure of a launch"};
    case cudaErrorLaunchFailure:
      return {"cudaErrorLaunchFailure", "simulated loss of the device"};
    case cudaErrorSystemNotReady:
      return {"cudaErrorSystemNotReady", "simulated wait for Fabric Manager"};
    default:
      return {"cudaErrorUnknown", "simulated error"};
  }
}

}  // namespace

const char* cudaGetErrorName(cudaError_t error) { return describe(error).first; }
const char* cudaGetErrorString(cudaError_t error) { return describe(error).second; }

cudaError_t cudaDriverGetVersion(int* version) {
  *version = machine().settings.driverVersion;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  const auto body = [&] {
    *count = machine().settings.devices;
    return cudaSuccess;
  };
  return call(body, FaultKind::notReady);
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  if (!exists(device)) return cudaErrorInvalidDevice;
  const int previous = std::exchange(currentDevice, device);
  const cudaError_t error = call([&] {
    *properties = {"Simulated GPU", machine().settings.memoryBytes, 7, 5, kMultiprocessors};
    return cudaSuccess;
  });
  currentDevice = previous;
  return error;
}

cudaError_t cudaSetDevice(int device) {
  if (!exists(device)) return cudaErrorInvalidDevice;
  currentDevice = device;
  return call([] { return cudaSuccess; }, FaultKind::busyDevice);
}
