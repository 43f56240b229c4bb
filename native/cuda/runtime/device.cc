#include "cuda/runtime/device.h"

namespace qdot::cuda {
namespace {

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
  if (!usable()) throw fault("out of use after " + status().fault);
}

void Device::activate() {
  requireUsable();
  cudaError_t code = cudaSetDevice(status_.index);
  // check() would ask whichever device is current, so here the test for ruin is a second try.
  if (code != cudaSuccess) code = cudaSetDevice(status_.index);
  if (code == cudaSuccess) return;
  const std::string reason = describe(code, "cudaSetDevice");
  retire(reason);
  throw fault(reason);
}

void Device::check(cudaError_t code, const char* call) {
  if (code == cudaSuccess) return;
  const std::string reason = describe(code, call);
  if (usable() && ruinsContext(code)) retire(reason);
  if (code == cudaErrorMemoryAllocation) throw OutOfMemory(fault(reason).what());
  throw fault(reason);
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

DeviceFault Device::fault(const std::string& reason) const {
  return DeviceFault("CUDA device " + std::to_string(status_.index) + ": " + reason);
}

}  // namespace qdot::cuda
