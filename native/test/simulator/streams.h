#pragma once

// A stream does its work as late as it may, so a missing synchronisation reads stale bytes. Now and then
// one runs early instead, which shows a missing wait between streams.

#include <functional>

#include "test/simulator/runtime_api.h"

namespace qdot::simulator {

// The stream must be on the current device. Work on a lost device is dropped.
void enqueue(cudaStream_t stream, std::function<void()> work);
void finish(cudaStream_t stream);
// kHost stands for every device.
void finishDevice(int device);
void discardStreams();

}  // namespace qdot::simulator
