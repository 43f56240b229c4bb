#include "cuda/runtime/device.h"

namespace qdot::cuda {
namespace {

// These say that others are using the device: its memory, its exclusive mode, or its places under MPS.
// The last says that Fabric Manager has not yet set up the machine's NVSwitches.
bool meansBusy(cudaError_t code) {
  return code == cudaErrorMemoryAllocation || code == cudaErrorDevicesUnavailable ||
         code == cudaErrorMpsServerNotReady || code == cudaErrorMpsMaxClientsReached ||
         code == cudaErrorMpsMaxConnectionsReached || code == cudaErrorSystemNotReady;
}

// An error that ruins the context comes back from all later work. Asking the device, rather than keeping
// a list of such errors, also covers those that a later driver adds.
bool ruinsContext(cudaError_t code) {
  if (code == cudaErrorMemoryAllocation) return false;
  // Memory that has lost bits is not to be trusted, even if the device still answers.
  if (code == cudaErrorECCUncorrectable) return true;
  return cudaDeviceSynchronize() != cudaSuccess;
}

}  // namespace

std::string describe(cudaError_t code, const char* call) {
  return std::string(call) + ": " + cudaGetErrorString(code) + " (" + cudaGetErrorName(code) + ")";
}

Device::Device(int index) : status_{index, "", "", 0, ""} {
  cudaDeviceProp properties{};
  if (const cudaError_t code = cudaGetDeviceProperties(&properties, index); code != cudaSuccess) {
    retire(describe(code, "cudaGetDeviceProperties"));
    return;
  }
  status_.name = properties.name;
  status_.computeCapability = std::to_string(properties.major) + "." + std::to_string(properties.minor);
  status_.memoryBytes = properties.totalGlobalMem;
  multiprocessors_ = properties.multiProcessorCount;
}

void Device::requireUsable() const {
  if (!usable()) fail(cudaErrorUnknown, "out of use after " + status().fault);
}

void Device::activate() {
  requireUsable();
  cudaError_t code = cudaSetDevice(status_.index);
  // check() would ask whichever device is current, so here the test for ruin is a second try.
  if (code != cudaSuccess) code = cudaSetDevice(status_.index);
  if (code == cudaSuccess) {
    hasContext_ = true;
    return;
  }
  const std::string reason = describe(code, "cudaSetDevice");
  // The first call makes the context, for which a busy device has no room. Later ones need nothing new.
  if (hasContext_ || !meansBusy(code)) retire(reason);
  fail(code, reason);
}

void Device::check(cudaError_t code, const char* call) {
  if (code == cudaSuccess) return;
  const std::string reason = describe(code, call);
  if (usable() && ruinsContext(code)) retire(reason);
  fail(code, reason);
}

void Device::retire(const std::string& reason) {
  const std::lock_guard lock(mutex_);
  if (usable_) status_.fault = reason;
  usable_ = false;
}

DeviceStatus Device::status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

void Device::fail(cudaError_t code, const std::string& reason) const {
  const std::string message = "CUDA device " + std::to_string(status_.index) + ": " + reason;
  if (!usable() || !meansBusy(code)) throw DeviceFault(message);
  if (code == cudaErrorMemoryAllocation) throw OutOfMemory(message);
  throw DeviceBusy(message);
}

}  // namespace qdot::cuda
