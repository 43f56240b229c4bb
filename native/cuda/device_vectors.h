#pragma once

// A solver's vectors on a device. Between `write` and `read`, only a step's totals cross the bus.

#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/sparse_rows.h"
#include "cuda/gpu.h"

namespace qdot::cuda {

size_t vectorBytesFor(uint64_t size);

// `room` has those bytes.
std::unique_ptr<DeviceWorkspace> openVectors(Gpu& gpu, const DeviceSlices& matrix, uint64_t size,
                                             BufferPool::Lease room);

}  // namespace qdot::cuda
