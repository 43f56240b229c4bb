#pragma once

#include <vector>

#include "core/plan.h"
#include "core/profile.h"
#include "cuda/kernels/launch.h"

namespace qdot::cuda {

// A plan as the sum kernel takes it, but for the table. `bins`, highest first, put the window where most
// terms are. They bear on speed alone, and may be empty.
DevicePlan summarize(const Plan& plan, const std::vector<BinCount>& bins);

}  // namespace qdot::cuda
