#include "cuda/device_sparse.h"

#include <string>
#include <utility>

#include "cuda/device_vectors.h"

namespace qdot::cuda {
namespace {

OutOfMemory noRoomFor(const std::string& what, size_t bytes) {
  return OutOfMemory("there is no room on the device for " + what + ", of " + std::to_string(bytes) +
                     " bytes. Use the backend auto or cpu");
}

}  // namespace

DeviceSparseRows::DeviceSparseRows(Gpu& gpu, const Elements& elements)
    : gpu_(gpu),
      rows_(elements.rows),
      columns_(elements.columns),
      layout_(elements),
      copy_(gpu, layout_.bytes(), [this](Workspace& workspace, std::byte* to) {
        layout_.write(gpu_.chunkBytes(), [&](size_t offset, std::span<const std::byte> piece) {
          workspace.upload(to + offset, piece.data(), piece.size(), gpu_.chunkBytes());
        });
      }) {}

void DeviceSparseRows::enclose(const Operands& operands, const RowEnclosures& sums) {
  const DeviceSlices matrix = slices();
  const BufferPool::Lease room =
      takeRoom((columns_ + (1 + !!operands.b + 2 * !!sums.lows) * rows_) * sizeof(double));
  Pass pass(gpu_);
  double* next = room->data<double>();
  // These two mirror the host's arrays on the device, and give null for null.
  const auto roomFor = [&](const void* onHost, uint64_t size) {
    return onHost ? std::exchange(next, next + size) : nullptr;
  };
  const auto send = [&](const std::byte* vector, uint64_t size) {
    double* const to = roomFor(vector, size);
    if (to) pass.workspace->upload(to, vector, size * sizeof(double), gpu_.chunkBytes());
    return reinterpret_cast<const std::byte*>(to);
  };
  const Operands sent{send(operands.x, columns_), send(operands.b, rows_), operands.bScale};
  const RowEnclosures found{roomFor(sums.highs, rows_), roomFor(sums.lows, rows_),
                            roomFor(sums.errors, rows_)};
  gpu_.device.check(launchSlices(pass.grid(), matrix, sent, found, {}), "the sparse kernel's launch");
  for (const auto array : {&RowEnclosures::highs, &RowEnclosures::lows, &RowEnclosures::errors}) {
    if (sums.*array) pass.download(sums.*array, found.*array, rows_ * sizeof(double));
  }
}

std::unique_ptr<DeviceWorkspace> DeviceSparseRows::openWorkspace() {
  const DeviceSlices matrix = slices();
  return openVectors(gpu_, matrix, rows_, takeRoom(vectorBytesFor(rows_)));
}

DeviceSlices DeviceSparseRows::slices() {
  const std::byte* const onDevice = copy_.onDevice(*gpu_.beginPass());
  if (!onDevice) throw noRoomFor("the matrix", layout_.bytes());
  return layout_.at(onDevice);
}

BufferPool::Lease DeviceSparseRows::takeRoom(size_t bytes) {
  if (BufferPool::Lease room = gpu_.inputs.take(bytes)) return room;
  throw noRoomFor("the vectors", bytes);
}

}  // namespace qdot::cuda
