#pragma once

#include <string>
#include <vector>

#include "cpu/kernels.h"

namespace qdot::cpu {

struct InstructionSet {
  std::string name;
  const Kernels* kernels;
};

// Those that this build and this processor share, best first. The last is always "portable".
std::vector<InstructionSet> supportedInstructionSets();

}  // namespace qdot::cpu
