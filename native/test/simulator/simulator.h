#pragma once

// How tests steer the simulator. Code that breaks a rule of CUDA is not given an error, which it might
// handle: the process aborts with a message.

#include <cstdint>

namespace qdot::simulator {

// Until reset() is called, each member comes from the variable QDOT_SIMULATOR_<the name beside it>.
struct Settings {
  uint64_t devices = 1;               // DEVICES
  uint64_t memoryBytes = 1ull << 30;  // MEMORY_BYTES, of each device
  uint64_t driverVersion = 13000;     // DRIVER_VERSION, 0 for no driver
  uint64_t corruptDevices = 0;        // CORRUPT_DEVICES, a bit for each device whose results have a bit wrong
  uint64_t seed = 1;                  // SEED, for the order of threads, blocks and streams
};

enum class FaultKind {
  outOfMemory,   // strikes allocations
  failedLaunch,  // strikes launches
  busyDevice,    // strikes cudaSetDevice, as when another process has the device to itself
  notReady,      // strikes cudaGetDeviceCount and cudaSetDevice, as before Fabric Manager runs
  failedCall,    // strikes any call
  lostDevice     // strikes any call, and every later one on that device
};

// Of the calls that it can strike, spares `after` and then fails `times`.
// As text it is "KIND AFTER TIMES". QDOT_SIMULATOR_FAULT holds one for the start. A running process takes
// one from the file that QDOT_SIMULATOR_FAULT_FILE names, whenever that appears, and removes the file.
struct Fault {
  FaultKind kind;
  uint64_t after = 0, times = 1;
};

struct Counters {
  uint64_t faults, allocations, bytesToDevice, bytesToHost, pageableBytes;
  uint64_t copies;
  // Waits in which a real host thread would keep its core busy.
  uint64_t spinningWaits;
  // Allocations, streams and events that have not been released.
  uint64_t liveResources;
};

// Gives a new machine. Whatever was left on the old one is gone, as after the end of a process.
void reset(const Settings& settings);
void inject(Fault fault);
Counters counters();

}  // namespace qdot::simulator
