#pragma once

#include <memory>

#include "core/backend.h"
#include "cuda/gpu.h"

namespace qdot::cuda {

// Neither opening nor closing it makes a CUDA call. Each pass may run on another thread.
std::unique_ptr<Session> openSession(Gpu& gpu, Pairs pairs, Transfer transfer);

// For pairs that are on the device already, and padded.
std::unique_ptr<Session> openResidentSession(Gpu& gpu, Pairs onDevice);

// Backend::sumEach. As many rows as fill a chunk cross the bus in one copy, and so do their sums.
std::vector<ExactSum> sumEach(Gpu& gpu, const std::vector<PlannedPairs>& rows);

}  // namespace qdot::cuda
