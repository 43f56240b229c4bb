#include "cuda/slice_layout.h"

#include <algorithm>
#include <vector>

#include "core/device_fault.h"

namespace qdot::cuda {
namespace {

// A longer row has a slice to itself.
constexpr uint64_t kLongestSharedRow = 255;
// The rows that are sorted by length together, which keeps the padding small and x in the cache.
constexpr uint64_t kWindowRows = 4096;

struct Slice {
  std::span<const uint32_t> rows;
  uint64_t steps;
  bool isLong;
};

template <class Visit>
void forEachSlice(const Elements& elements, Visit visit) {
  std::vector<uint32_t> lengths(elements.rows), window;
  for (uint32_t row = 0; row < elements.rows; row++) {
    const uint64_t length = elements.countNonZero(row);
    lengths[row] = static_cast<uint32_t>(std::min(length, kLongestSharedRow + 1));
    if (length > kLongestSharedRow) visit(Slice{{&row, 1}, (length + kSliceLanes - 1) / kSliceLanes, true});
  }
  for (uint64_t first = 0; first < elements.rows; first += kWindowRows) {
    window.clear();
    for (uint64_t row = first; row < std::min(first + kWindowRows, elements.rows); row++) {
      if (lengths[row] <= kLongestSharedRow) window.push_back(static_cast<uint32_t>(row));
    }
    std::stable_sort(window.begin(), window.end(),
                     [&](uint32_t a, uint32_t b) { return lengths[a] > lengths[b]; });
    for (size_t at = 0; at < window.size(); at += kSliceLanes) {
      const size_t count = std::min<size_t>(kSliceLanes, window.size() - at);
      visit(Slice{{&window[at], count}, lengths[window[at]], false});
    }
  }
}

// The next items of one array.
template <class Item>
struct Piece {
  size_t offset;
  std::vector<Item> items = {};

  // Gives the new ones.
  Item* grow(size_t count, Item filler) {
    items.resize(items.size() + count, filler);
    return items.data() + items.size() - count;
  }

  void flush(const SliceLayout::Send& send) {
    send(offset, std::as_bytes(std::span(items)));
    offset += items.size() * sizeof(Item);
    items.clear();
  }
};

}  // namespace

SliceLayout::SliceLayout(const Elements& elements) : elements_(elements) {
  forEachSlice(elements_, [&](const Slice& slice) {
    steps_ += slice.steps;
    count_++;
    longCount_ += slice.isLong;
  });
  if (std::max(steps_, count_ * kSliceLanes) >= UINT32_MAX)
    throw DeviceFault("the matrix is too large for a device");
}

void SliceLayout::write(size_t pieceBytes, const Send& send) const {
  Piece<double> values{0};
  Piece<uint32_t> columns{columnsAt()}, rows{rowsAt()}, firstSteps{firstStepsAt(), {0}};
  const auto flush = [&] {
    values.flush(send);
    for (auto* indices : {&columns, &rows, &firstSteps}) indices->flush(send);
  };
  uint32_t steps = 0;
  forEachSlice(elements_, [&](const Slice& slice) {
    double* const sliceValues = values.grow(slice.steps * kSliceLanes, 0);
    uint32_t* const sliceColumns = columns.grow(slice.steps * kSliceLanes, 0);
    std::copy(slice.rows.begin(), slice.rows.end(), rows.grow(kSliceLanes, kNoRow));
    firstSteps.items.push_back(steps += static_cast<uint32_t>(slice.steps));
    for (size_t lane = 0; lane < slice.rows.size(); lane++) {
      size_t at = lane;
      elements_.forEachNonZero(slice.rows[lane], [&](uint64_t column, double value) {
        sliceValues[at] = value;
        sliceColumns[at] = static_cast<uint32_t>(column);
        at += slice.isLong ? 1 : kSliceLanes;
      });
    }
    if ((values.items.size() + rows.items.size()) * sizeof(double) >= pieceBytes) flush();
  });
  flush();
}

DeviceSlices SliceLayout::at(const std::byte* onDevice) const {
  const auto indicesAt = [=](size_t offset) { return reinterpret_cast<const uint32_t*>(onDevice + offset); };
  return {reinterpret_cast<const double*>(onDevice),
          indicesAt(columnsAt()),
          indicesAt(rowsAt()),
          indicesAt(firstStepsAt()),
          static_cast<uint32_t>(count_),
          static_cast<uint32_t>(longCount_)};
}

}  // namespace qdot::cuda
