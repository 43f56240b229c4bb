#pragma once

#include <stdexcept>

namespace qdot {

// A device could not finish a pass. Its session is of no further use, but the same pairs can go elsewhere.
class DeviceFault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace qdot
