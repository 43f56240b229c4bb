#include "matrix/matrix.h"

#include <algorithm>
#include <cmath>

#include "cpu/chunk_queue.h"
#include "matrix/narrowing.h"

namespace qdot::matrix {

std::optional<uint64_t> Matrix::firstNonFinite() const {
  cpu::ChunkQueue chunks(elements.size(), 1, host->pool().size());
  std::optional<uint64_t> first;
  std::mutex noting;
  host->pool().run(chunks.maxThreads(), [&] {
    while (const auto chunk = chunks.take()) {
      const Vector part = elements.data.from(chunk->first);
      const uint64_t size = chunk->end - chunk->first;
      // A finite norm clears the whole chunk, far sooner than a look at each element would.
      if (std::isfinite(normOf(host->kernels().anchored.measure(part, size)))) continue;
      const auto index = matrix::firstNonFinite(part, size);
      if (!index) continue;
      const std::lock_guard lock(noting);
      first = std::min(first.value_or(UINT64_MAX), chunk->first + *index);
      return;
    }
  });
  return first;
}

bool Matrix::isCanonical() const {
  if (elements.isDense()) return true;
  const uint32_t *starts = elements.rowStarts, *columns = elements.columnIndices;
  std::atomic<bool> isSound{starts[0] == 0};
  cpu::forEachItem(host->pool(), elements.rows, elements.meanRowLength(), [&](uint64_t row) {
    const uint64_t first = starts[row], end = starts[row + 1];
    bool isRowSound = first <= end && end <= elements.size();
    for (uint64_t at = first; isRowSound && at < end; at++) {
      isRowSound = columns[at] < (at + 1 < end ? std::min<uint64_t>(columns[at + 1], elements.columns)
                                               : elements.columns) &&
                   valueAt(elements.data, at) != 0;
    }
    if (!isRowSound) isSound = false;
  });
  return isSound;
}

}  // namespace qdot::matrix
