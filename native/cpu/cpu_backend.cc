#include "cpu/cpu_backend.h"

#include <mutex>
#include <vector>

#include "cpu/block_summer.h"
#include "cpu/blocks.h"
#include "cpu/tally.h"

namespace qdot::cpu {
namespace {

class CpuSession final : public Session {
 public:
  CpuSession(const Kernels& kernels, ThreadPool& pool, Pairs pairs)
      : kernels_(kernels), pool_(pool), pairs_(pairs) {}

  Profile profile() override {
    std::vector<BlockSummary> summaries(blockCount(pairs_));
    ChunkQueue chunks(blockCount(pairs_), pool_.size(), ChunkQueue::Order::forward);
    Profile whole;
    pool_.run(chunks.maxThreads(), [&] {
      Tally& tally = Tally::fresh();
      BlockPadder padder;
      uint64_t counted = 0;
      while (const auto chunk = chunks.take()) {
        for (uint64_t block = chunk->firstBlock; block < chunk->endBlock; block++) {
          summaries[block] = tally.count(kernels_, padder.whole(blockAt(pairs_, block)), block * kBlockPairs);
          if (++counted % Tally::kMaxBlocks == 0) mergeInto(whole, tally.drain());
        }
      }
      mergeInto(whole, tally.drain());
    });
    summaries_ = std::move(summaries);
    return whole;
  }

  ExactSum sum(const Plan& plan) override {
    if (summaries_.empty()) profile();
    // The profile has left the end of the vectors in the cache.
    ChunkQueue chunks(blockCount(pairs_), pool_.size(), ChunkQueue::Order::backward);
    ExactSum whole;
    pool_.run(chunks.maxThreads(), [&] {
      ExactSum part;
      BlockPadder padder;
      while (const auto chunk = chunks.take()) {
        for (uint64_t block = chunk->firstBlock; block < chunk->endBlock; block++) {
          addBlock(kernels_, plan, padder.whole(blockAt(pairs_, block)), summaries_[block], part);
        }
      }
      mergeInto(whole, part);
    });
    return whole;
  }

 private:
  template <class Result>
  void mergeInto(Result& whole, const Result& part) {
    const std::lock_guard lock(merging_);
    whole.merge(part);
  }

  const Kernels& kernels_;
  ThreadPool& pool_;
  const Pairs pairs_;
  std::vector<BlockSummary> summaries_;
  std::mutex merging_;
};

}  // namespace

std::unique_ptr<Session> CpuBackend::open(Pairs pairs) {
  return std::make_unique<CpuSession>(kernels_, pool_, pairs);
}

}  // namespace qdot::cpu
