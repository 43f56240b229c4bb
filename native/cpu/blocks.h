#pragma once

// How a pass divides the pairs: into blocks for the kernels, and into chunks of blocks for the threads.

#include <algorithm>
#include <atomic>
#include <cstring>
#include <optional>

#include "core/pairs.h"
#include "cpu/kernels.h"

namespace qdot::cpu {

inline uint64_t blockCount(Pairs pairs) { return (pairs.size + kBlockPairs - 1) / kBlockPairs; }
inline Pairs blockAt(Pairs pairs, uint64_t block) { return pairs.slice(block * kBlockPairs, kBlockPairs); }

// Hands each chunk to whichever thread asks next. Chunks start long, since every jump restarts the hardware's
// prefetching, and end short, so that the threads finish together.
class ChunkQueue {
 public:
  struct Chunk {
    uint64_t firstBlock, endBlock;
  };
  enum class Order { forward, backward };

  ChunkQueue(uint64_t blocks, unsigned threads, Order order)
      : blocks_(blocks), threads_(threads), order_(order) {}

  // How many threads are worth waking.
  uint64_t maxThreads() const { return (blocks_ + 2 * kShortest - 1) / (2 * kShortest); }

  std::optional<Chunk> take() {
    uint64_t first = taken_.load(std::memory_order_relaxed), end;
    do {
      if (first == blocks_) return std::nullopt;
      end = std::min(blocks_, first + std::clamp((blocks_ - first) / (4 * threads_), kShortest, kLongest));
    } while (!taken_.compare_exchange_weak(first, end, std::memory_order_relaxed));
    return order_ == Order::forward ? Chunk{first, end} : Chunk{blocks_ - end, blocks_ - first};
  }

 private:
  static constexpr uint64_t kShortest = 8, kLongest = 1024;

  const uint64_t blocks_, threads_;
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
