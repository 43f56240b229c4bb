#pragma once

#include "core/exact_sum.h"
#include "core/pairs.h"
#include "cpu/kernels.h"

namespace qdot::cpu {

// The exact x·y of finite pairs, on this thread and in one trip to memory, since it needs no plan.
ExactSum exactDot(const Kernels& kernels, Pairs pairs);

}  // namespace qdot::cpu
