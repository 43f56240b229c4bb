#include "cuda/device_pairs.h"

#include <cstring>

namespace qdot::cuda {
namespace {

// A Vector is a read-only view, but these are of our own buffers.
std::byte* writable(Vector vector) { return const_cast<std::byte*>(vector.data); }

// The copy into pinned memory is also what aligns the elements and pads them.
void stageVector(Vector from, uint64_t size, Vector staging) {
  const size_t bytes = size * bytesPer(from.dtype);
  if (bytes > 0) std::memcpy(writable(staging), from.data, bytes);
  std::memset(writable(staging) + bytes, 0, padded(size) * bytesPer(from.dtype) - bytes);
}

void sendVector(Stream& stream, Vector from, uint64_t size, Vector staging, Vector to) {
  stageVector(from, size, staging);
  stream.upload(writable(to), staging.data, padded(size) * bytesPer(from.dtype));
}

}  // namespace

Pairs laidOut(const std::byte* room, Pairs pairs) {
  const uint64_t size = padded(pairs.size);
  const Vector x{room, pairs.x.dtype};
  return {x, {x.from(size).data, pairs.y.dtype}, size};
}

void stage(Pairs pairs, std::byte* pinned) {
  const Pairs staged = laidOut(pinned, pairs);
  stageVector(pairs.x, pairs.size, staged.x);
  stageVector(pairs.y, pairs.size, staged.y);
}

void DevicePairs::run(Workspace& workspace, const Kernel& kernel) {
  if (host_.size == 0) return;
  if (onDevice_) {
    kernel({*onDevice_, gpu_.device.multiprocessors(), workspace.channels[0].stream.handle()}, 0);
    return;
  }
  if (transfer_.mayStay && !resident_) {
    resident_ = gpu_.inputs.take(paddedBytes(host_));
  }
  send(workspace, kernel);
  if (resident_) onDevice_ = laidOut(resident_->data(), host_);
}

void DevicePairs::send(Workspace& workspace, const Kernel& kernel) {
  for (uint64_t origin = 0, turn = 0; origin < host_.size; origin += transfer_.chunkPairs, turn++) {
    Channel& channel = workspace.channels[turn % workspace.channels.size()];
    // The staging buffer is being read until the stream is done. The first wait also puts every chunk after
    // the work that was queued before this call.
    channel.stream.wait();
    const Pairs chunk = host_.slice(origin, transfer_.chunkPairs);
    const Pairs staged = laidOut(channel.staging.data(), chunk);
    const Pairs target = resident_ ? laidOut(resident_->data(), host_).slice(origin, staged.size)
                                   : laidOut(channel.chunk.data(), chunk);
    sendVector(channel.stream, chunk.x, chunk.size, staged.x, target.x);
    sendVector(channel.stream, chunk.y, chunk.size, staged.y, target.y);
    kernel({target, gpu_.device.multiprocessors(), channel.stream.handle()}, origin);
  }
  workspace.channels[1].stream.wait();
}

}  // namespace qdot::cuda
