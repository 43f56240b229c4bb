#pragma once

#include "cuda/gpu.h"

namespace qdot::cuda {

// Retires the device unless it gives the reference's bits on the hard cases.
void selfTest(Gpu& gpu);

}  // namespace qdot::cuda
