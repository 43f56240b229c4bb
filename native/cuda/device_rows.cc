#include "cuda/device_rows.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "cuda/resident_copy.h"

namespace qdot::cuda {
namespace {

// A call of RowSummer::sum.
struct RowBatch {
  NarrowRows host;
  // The same digits in device memory, or null.
  Digits onDevice;
  Digits x;
  uint64_t firstRow, count;
  const Width* widths;
  DigitSums* sums;
};

// Rows count from the batch's first.
struct Tile {
  uint64_t firstRow, rows, firstColumn, columns;
};

// One channel's tiles. Its two buffers have one layout: the sums, then whatever is sent.
class TileSender {
 public:
  TileSender(Device& device, Channel& channel, const RowBatch& batch)
      : device_(device), channel_(channel), batch_(batch) {}

  // `widest` is the widest form among the tile's rows.
  void send(const Tile& tile, Width widest) {
    collect();
    // The count is made even, so that the digits after them are aligned.
    const size_t sumBytes = (tile.rows + tile.rows % 2) * sizeof(DigitSums);
    used_ = sumBytes;
    RowTile staged{};
    staged.rows = tile.rows;
    staged.columns = tile.columns;
    staged.stride = batch_.onDevice.high ? batch_.host.stride : tile.columns;
    stagePlane(&Digits::high, tile, staged);
    if (widest == Width::bits32) stagePlane(&Digits::low, tile, staged);
    staged.widths = stage(batch_.widths + tile.firstRow, tile.rows);
    staged.sums = channel_.chunk.data<DigitSums>();

    Stream& stream = channel_.stream;
    stream.zero(staged.sums, sumBytes);
    stream.upload(channel_.chunk.data() + sumBytes, channel_.staging.data() + sumBytes, used_ - sumBytes);
    device_.check(launchRows(staged, device_.multiprocessors(), stream.handle()), "the rows kernel's launch");
    stream.download(channel_.staging.data(), staged.sums, sumBytes);
    pending_ = tile;
  }

  // Adds the sums of the tile that is under way, if there is one, to the batch's.
  void collect() {
    const Tile tile = std::exchange(pending_, {});
    if (tile.rows == 0) return;
    channel_.stream.wait();
    for (uint64_t row = 0; row < tile.rows; row++) {
      const DigitSums& part = channel_.staging.data<DigitSums>()[row];
      DigitSums& whole = batch_.sums[tile.firstRow + row];
      whole = {whole.highHigh + part.highHigh, whole.mixed + part.mixed, whole.lowLow + part.lowLow};
    }
  }

 private:
  // Gives where the copy will be on the device.
  template <class T>
  const T* stage(const T* from, uint64_t count) {
    const size_t offset = std::exchange(used_, used_ + count * sizeof(T));
    std::memcpy(channel_.staging.data() + offset, from, count * sizeof(T));
    return reinterpret_cast<const T*>(channel_.chunk.data() + offset);
  }

  void stagePlane(const int16_t* Digits::*plane, const Tile& tile, RowTile& staged) {
    staged.x.*plane = stage(batch_.x.*plane + tile.firstColumn, tile.columns);
    const uint64_t stride = batch_.host.stride;
    const uint64_t corner = (batch_.firstRow + tile.firstRow) * stride + tile.firstColumn;
    if (batch_.onDevice.high) {
      staged.digits.*plane = batch_.onDevice.*plane + corner;
      return;
    }
    const int16_t* const digits = batch_.host.digits.*plane + corner;
    staged.digits.*plane = stage(digits, tile.columns);
    for (uint64_t row = 1; row < tile.rows; row++) stage(digits + row * stride, tile.columns);
  }

  Device& device_;
  Channel& channel_;
  const RowBatch& batch_;
  size_t used_ = 0;
  Tile pending_{};
};

// Cuts the batch into tiles that fit where `chunkPairs` pairs would, and sends them through the channels in
// turn. A tile carries its part of x, its rows' forms, and the rows themselves unless the device has them.
void sumInTiles(Device& device, Workspace& workspace, uint64_t chunkPairs, const RowBatch& batch) {
  // x then takes at most a quarter of a buffer, which leaves room for two rows or more.
  const uint64_t stride = batch.host.stride, columns = std::min(stride, chunkPairs);
  const size_t digitBytes = 2 * columns * sizeof(int16_t);
  const size_t rowBytes = sizeof(DigitSums) + sizeof(Width) + (batch.onDevice.high ? 0 : digitBytes);
  const uint64_t mostRows = (chunkPairs * kMostBytesPerPair - digitBytes - sizeof(DigitSums)) / rowBytes;

  std::fill_n(batch.sums, batch.count, DigitSums{});
  TileSender senders[] = {{device, workspace.channels[0], batch}, {device, workspace.channels[1], batch}};
  uint64_t turn = 0;
  for (uint64_t row = 0; row < batch.count; row += mostRows) {
    const uint64_t rows = std::min(mostRows, batch.count - row);
    const Width widest = *std::max_element(batch.widths + row, batch.widths + row + rows);
    if (widest == Width::none) continue;
    for (uint64_t column = 0; column < stride; column += columns)
      senders[turn++ % 2].send({row, rows, column, std::min(columns, stride - column)}, widest);
  }
  for (TileSender& sender : senders) sender.collect();
}

class DeviceRows final : public RowSummer {
 public:
  DeviceRows(Gpu& gpu, NarrowRows host, Transfer transfer)
      : gpu_(gpu),
        host_(host),
        transfer_(transfer),
        resident_(gpu, {plane(host.digits.high), plane(host.digits.low)}, transfer) {}

  // A batch is large enough to be worth a launch and the upload of x, and small enough that all the host's
  // threads get rows to certify.
  uint64_t batchRows() const override { return std::clamp<uint64_t>((1 << 23) / host_.stride, 256, 1 << 14); }

  void sum(Digits x, uint64_t firstRow, uint64_t count, const Width* widths, DigitSums* sums) override {
    const WorkspacePool::Lease workspace = gpu_.beginPass();
    sumInTiles(gpu_.device, *workspace, transfer_.chunkPairs,
               {host_, onDevice(*workspace), x, firstRow, count, widths, sums});
    // CUDA reports a fault to one caller, which may have been another pass on this device.
    gpu_.device.requireUsable();
  }

 private:
  std::span<const std::byte> plane(const int16_t* digits) const {
    return std::as_bytes(std::span(digits, digits ? host_.rows * host_.stride : 0));
  }

  // Gives null pointers while the device has no room.
  Digits onDevice(Workspace& workspace) {
    const auto* const high = reinterpret_cast<const int16_t*>(resident_.onDevice(workspace));
    return {high, high && host_.digits.low ? high + host_.rows * host_.stride : nullptr};
  }

  Gpu& gpu_;
  const NarrowRows host_;
  const Transfer transfer_;
  ResidentCopy resident_;
};

}  // namespace

std::unique_ptr<RowSummer> holdRows(Gpu& gpu, NarrowRows rows, Transfer transfer) {
  return std::make_unique<DeviceRows>(gpu, rows, transfer);
}

}  // namespace qdot::cuda
