#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <optional>

#include "cpu/thread_pool.h"

namespace qdot::cpu {

// Hands each chunk of items, such as blocks or rows, to whichever thread asks next. Chunks start long, since
// every jump restarts the hardware's prefetching, and end short, so that the threads finish together.
class ChunkQueue {
 public:
  struct Chunk {
    uint64_t first, end;
  };
  enum class Order { forward, backward };

  ChunkQueue(uint64_t items, uint64_t pairsPerItem, unsigned threads, Order order = Order::forward)
      : items_(items),
        shortest_(std::max<uint64_t>(kFewestPairs / pairsPerItem, 1)),
        longest_(std::max<uint64_t>(kMostPairs / pairsPerItem, 1)),
        threads_(threads),
        order_(order) {}

  // Says how many threads have enough work to be worth waking.
  uint64_t maxThreads() const { return std::max<uint64_t>(items_ / (shortest_ == 1 ? 1 : 2 * shortest_), 1); }

  std::optional<Chunk> take() {
    uint64_t first = taken_.load(std::memory_order_relaxed), end;
    do {
      if (first == items_) return std::nullopt;
      end = std::min(items_, first + std::clamp((items_ - first) / (4 * threads_), shortest_, longest_));
    } while (!taken_.compare_exchange_weak(first, end, std::memory_order_relaxed));
    return order_ == Order::forward ? Chunk{first, end} : Chunk{items_ - end, items_ - first};
  }

 private:
  static constexpr uint64_t kFewestPairs = 1 << 13, kMostPairs = 1 << 20;

  const uint64_t items_, shortest_, longest_, threads_;
  const Order order_;
  std::atomic<uint64_t> taken_{0};
};

// Calls visit(first, end) for chunks that cover all items, on as many of the pool's threads as pay.
template <class Visit>
void forEachChunk(ThreadPool& pool, uint64_t items, uint64_t pairsPerItem, Visit visit) {
  ChunkQueue chunks(items, pairsPerItem, pool.size());
  pool.run(chunks.maxThreads(), [&] {
    while (const auto chunk = chunks.take()) visit(chunk->first, chunk->end);
  });
}

template <class Visit>
void forEachItem(ThreadPool& pool, uint64_t items, uint64_t pairsPerItem, Visit visit) {
  forEachChunk(pool, items, pairsPerItem, [&](uint64_t first, uint64_t end) {
    for (uint64_t item = first; item < end; item++) visit(item);
  });
}

}  // namespace qdot::cpu
