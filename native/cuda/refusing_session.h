#pragma once

#include <string>

#include "core/backend.h"
#include "core/device_fault.h"

namespace qdot::cuda {

// What open() gives where there is no device to use.
class RefusingSession final : public Session {
 public:
  explicit RefusingSession(const std::string& reason) : message_("no CUDA device is in use: " + reason) {}

  Profile profile() override { throw DeviceFault(message_); }
  ExactSum sum(const Plan&) override { throw DeviceFault(message_); }

 private:
  std::string message_;
};

}  // namespace qdot::cuda
