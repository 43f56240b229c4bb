#pragma once

#include <string>

#include "core/backend.h"
#include "core/device_fault.h"

namespace qdot::cuda {

inline DeviceFault noDeviceInUse(const std::string& reason) {
  return DeviceFault("no CUDA device is in use: " + reason);
}

// What open() gives where there is no device to use.
class RefusingSession final : public Session {
 public:
  explicit RefusingSession(const std::string& reason) : reason_(reason) {}

  Profile profile() override { throw noDeviceInUse(reason_); }
  ExactSum sum(const Plan&) override { throw noDeviceInUse(reason_); }

 private:
  std::string reason_;
};

}  // namespace qdot::cuda
