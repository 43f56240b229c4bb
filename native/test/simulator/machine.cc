#include "test/simulator/machine.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <mutex>
#include <sstream>
#include <string>
#include <utility>

#include "test/simulator/memory.h"
#include "test/simulator/misuse.h"
#include "test/simulator/streams.h"

namespace qdot::simulator {
namespace {

// In the order of FaultKind.
constexpr const char* kFaultNames[] = {"outOfMemory", "failedLaunch", "busyDevice",
                                       "notReady",    "failedCall",   "lostDevice"};
constexpr cudaError_t kFaultErrors[] = {cudaErrorMemoryAllocation,   cudaErrorLaunchOutOfResources,
                                        cudaErrorDevicesUnavailable, cudaErrorSystemNotReady,
                                        cudaErrorInvalidValue,       cudaErrorLaunchFailure};

std::recursive_mutex mutex;

Fault readFault(std::istream&& text) {
  std::string name;
  Fault fault{};
  text >> name >> fault.after >> fault.times;
  const auto found = std::ranges::find(kFaultNames, name);
  require(text && found != std::end(kFaultNames), "expected a fault as KIND AFTER TIMES");
  fault.kind = static_cast<FaultKind>(found - kFaultNames);
  return fault;
}

Machine fromEnvironment() {
  Settings settings;
  for (const auto& [name, value] : {std::pair{"QDOT_SIMULATOR_DEVICES", &settings.devices},
                                    {"QDOT_SIMULATOR_MEMORY_BYTES", &settings.memoryBytes},
                                    {"QDOT_SIMULATOR_DRIVER_VERSION", &settings.driverVersion},
                                    {"QDOT_SIMULATOR_CORRUPT_DEVICES", &settings.corruptDevices},
                                    {"QDOT_SIMULATOR_SEED", &settings.seed}}) {
    if (const char* text = std::getenv(name)) *value = std::stoull(text);
  }
  Machine made{settings};
  if (const char* text = std::getenv("QDOT_SIMULATOR_FAULT"))
    made.fault = readFault(std::istringstream(text));
  return made;
}

void takeFaultFromFile() {
  static const char* const path = std::getenv("QDOT_SIMULATOR_FAULT_FILE");
  if (!path) return;
  if (std::ifstream file(path); file) {
    machine().fault = readFault(std::move(file));
    std::remove(path);
  }
}

cudaError_t failure(FaultKind specificFault) {
  Machine& state = machine();
  if (state.settings.driverVersion < CUDART_VERSION) return cudaErrorInsufficientDriver;
  if (state.settings.devices == 0) return cudaErrorNoDevice;
  if (state.lostDevices.contains(currentDevice)) return cudaErrorLaunchFailure;

  takeFaultFromFile();
  Fault& fault = state.fault;
  const bool strikes = fault.kind == specificFault || fault.kind >= FaultKind::failedCall ||
                       (fault.kind == FaultKind::notReady && specificFault == FaultKind::busyDevice);
  if (fault.times == 0 || !strikes) return cudaSuccess;
  if (fault.after > 0) {
    fault.after--;
    return cudaSuccess;
  }
  fault.times--;
  state.counters.faults++;
  if (fault.kind == FaultKind::lostDevice) state.lostDevices.insert(currentDevice);
  return kFaultErrors[static_cast<int>(fault.kind)];
}

}  // namespace

Machine& machine() {
  static Machine& only = *new Machine(fromEnvironment());
  return only;
}

cudaError_t call(const std::function<cudaError_t()>& body, FaultKind specificFault) {
  const std::lock_guard lock(mutex);
  const cudaError_t error = failure(specificFault);
  return error == cudaSuccess ? body() : error;
}

cudaError_t releasingCall(const std::function<void()>& body) {
  const std::lock_guard lock(mutex);
  const cudaError_t error = call([] { return cudaSuccess; });
  body();
  return error;
}

void reset(const Settings& settings) {
  const std::lock_guard lock(mutex);
  discardStreams();
  releaseAll();
  machine() = Machine{settings};
  currentDevice = 0;
}

void inject(Fault fault) {
  const std::lock_guard lock(mutex);
  machine().fault = fault;
}

Counters counters() {
  const std::lock_guard lock(mutex);
  return machine().counters;
}

}  // namespace qdot::simulator
