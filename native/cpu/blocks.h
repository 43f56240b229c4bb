#pragma once

// How a pass divides the pairs into blocks for the kernels.

#include <cstring>

#include "core/pairs.h"
#include "cpu/kernels.h"

namespace qdot::cpu {

inline uint64_t blockCount(Pairs pairs) { return (pairs.size + kBlockPairs - 1) / kBlockPairs; }
inline Pairs blockAt(Pairs pairs, uint64_t block) { return pairs.slice(block * kBlockPairs, kBlockPairs); }

// Lets the last, short block go through the same kernels, filled up with zeros.
class BlockPadder {
 public:
  Pairs whole(Pairs block) {
    if (block.size == kBlockPairs) return block;
    return {pad(block.x, block.size, x_), pad(block.y, block.size, y_), kBlockPairs};
  }

 private:
  static Vector pad(Vector vector, uint64_t size, std::byte* into) {
    const size_t width = bytesPer(vector.dtype);
    std::memcpy(into, vector.data, size * width);
    std::memset(into + size * width, 0, (kBlockPairs - size) * width);
    return {into, vector.dtype};
  }

  std::byte x_[kBlockPairs * sizeof(double)], y_[kBlockPairs * sizeof(double)];
};

}  // namespace qdot::cpu
