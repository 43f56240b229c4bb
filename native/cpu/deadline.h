#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

#include "cpu/thread_pool.h"

namespace qdot {

// When long work should pause, so that other work gets its turn.
using Deadline = std::chrono::steady_clock::time_point;

inline bool hasPassed(Deadline deadline) { return std::chrono::steady_clock::now() >= deadline; }

// Has the pool's threads do the items from `next` up to `end`, at least one and then until the deadline.
// Leaves `next` at the first that was not done, and gives whether all are.
template <class Work>
bool workUntil(Deadline deadline, cpu::ThreadPool& pool, uint64_t& next, uint64_t end, Work work) {
  std::atomic<uint64_t> taken{next};
  pool.run(end - next, [&] {
    for (uint64_t item; (item = taken.fetch_add(1, std::memory_order_relaxed)) < end;) {
      work(item);
      if (hasPassed(deadline)) return;
    }
  });
  next = taken < end ? taken.load() : end;
  return next == end;
}

}  // namespace qdot
