#pragma once

#include <string>

#include "cuda/cuda_backend.h"

namespace qdot::cuda {

// How many devices the driver shows, or why it shows none.
struct Census {
  int devices;
  State state;
  std::string detail;
};

Census countDevices();

}  // namespace qdot::cuda
