#pragma once

// How a pass divides the pairs: into blocks for the kernels, and into chunks of blocks for the threads.

#include <algorithm>
#include <atomic>
#include <cstring>
#include <optional>

#include "core/pairs.h"
#include "cpu/kernels.h"

namespace qdot::cpu {

constexpr uint64_t kChunkBlocks = 16;

inline uint64_t blockCount(Pairs pairs) { return (pairs.size + kBlockPairs - 1) / kBlockPairs; }
inline Pairs blockAt(Pairs pairs, uint64_t block) { return pairs.slice(block * kBlockPairs, kBlockPairs); }

// Hands each chunk to whichever thread asks next.
class ChunkQueue {
 public:
  struct Chunk {
    uint64_t firstBlock, endBlock;
  };
  enum class Order { forward, backward };

  ChunkQueue(Pairs pairs, Order order) : blocks_(blockCount(pairs)), order_(order) {}

  uint64_t size() const { return (blocks_ + kChunkBlocks - 1) / kChunkBlocks; }

  std::optional<Chunk> take() {
    const uint64_t taken = taken_.fetch_add(1, std::memory_order_relaxed);
    if (taken >= size()) return std::nullopt;
    const uint64_t first = (order_ == Order::forward ? taken : size() - 1 - taken) * kChunkBlocks;
    return Chunk{first, std::min(first + kChunkBlocks, blocks_)};
  }

 private:
  const uint64_t blocks_;
  const Order order_;
  std::atomic<uint64_t> taken_{0};
};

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
