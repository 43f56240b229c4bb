#include "test/simulator/streams.h"

#include <algorithm>
#include <deque>
#include <memory>
#include <vector>

#include "test/simulator/machine.h"
#include "test/simulator/memory.h"
#include "test/simulator/misuse.h"

using namespace qdot::simulator;

struct CUstream_st {
  int device;
  std::deque<std::function<void()>> pending{};
  uint64_t done = 0;

  uint64_t end() const { return done + pending.size(); }

  void runUntil(uint64_t position) {
    while (done < position) {
      const auto work = std::move(pending.front());
      pending.pop_front();
      done++;
      if (!machine().lostDevices.contains(device)) work();
    }
  }
};

struct CUevent_st {
  int device;
  std::weak_ptr<CUstream_st> stream{};
  uint64_t position = 0;

  void await() const {
    if (const auto recordedOn = stream.lock()) recordedOn->runUntil(position);
  }
};

namespace {

auto& streams = *new std::vector<std::shared_ptr<CUstream_st>>;

auto find(cudaStream_t stream) {
  const auto found = std::ranges::find_if(streams, [=](const auto& each) { return each.get() == stream; });
  require(found != streams.end(), "a stream is the default one, or was destroyed");
  return found;
}

}  // namespace

void qdot::simulator::enqueue(cudaStream_t stream, std::function<void()> work) {
  require((*find(stream))->device == currentDevice, "a stream is not on the current device");
  stream->pending.push_back(std::move(work));
  if (machine().dice() % 16 == 0) finish(stream);
}

void qdot::simulator::finish(cudaStream_t stream) { (*find(stream))->runUntil(stream->end()); }

void qdot::simulator::finishDevice(int device) {
  for (const auto& stream : streams) {
    if (device == kHost || stream->device == device) finish(stream.get());
  }
}

void qdot::simulator::discardStreams() { streams.clear(); }

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned) {
  return call([&] {
    *stream = streams.emplace_back(new CUstream_st{currentDevice}).get();
    machine().counters.liveResources++;
    return cudaSuccess;
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return releasingCall([&] {
    finish(stream);
    streams.erase(find(stream));
    machine().counters.liveResources--;
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return call([&] {
    finish(stream);
    return machine().lostDevices.contains(stream->device) ? cudaErrorLaunchFailure : cudaSuccess;
  });
}

cudaError_t cudaDeviceSynchronize() {
  return call([] {
    finishDevice(currentDevice);
    return cudaSuccess;
  });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned) {
  return call([&] {
    enqueue(stream, [asRecordedNow = *event] { asRecordedNow.await(); });
    return cudaSuccess;
  });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) {
  return call([&] {
    *event = new CUevent_st{currentDevice};
    machine().counters.liveResources++;
    return cudaSuccess;
  });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return releasingCall([&] {
    delete event;
    machine().counters.liveResources--;
  });
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&] {
    event->stream = *find(stream);
    require(event->device == stream->device, "an event and its stream are on different devices");
    event->position = stream->end();
    return cudaSuccess;
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return call([&] {
    event->await();
    return machine().lostDevices.contains(event->device) ? cudaErrorLaunchFailure : cudaSuccess;
  });
}
