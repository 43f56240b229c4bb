#include "search/shortlist.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace qdot::search {
namespace {

// If pruning leaves more rows than this, they are scored. Long rows leave more, since their scores lie closer
// together, and cost more to score.
size_t mostWaiting(size_t k, uint64_t columns) {
  return 1024 + 2 * k + std::min<uint64_t>(k * (columns / 64), 1 << 14);
}

size_t roomToWait(size_t k, uint64_t columns) { return 2 * mostWaiting(k, columns) + kMaxScoredAtOnce; }

// Scoring this many takes from a tenth of a millisecond to a few.
constexpr uint64_t kPieceElements = 1 << 18;

// Few enough that a piece of the likeliest rows raises the threshold before the rest are taken, and that long
// rows are shared among the threads.
size_t rowsPerPiece(size_t k, uint64_t columns) {
  if (columns > kMaxFormColumns) return 1;
  return std::clamp<size_t>(std::min<uint64_t>(k + 7, kPieceElements / columns) / 8 * 8, 8, 64);
}

// The k-th greatest of one end of the intervals, or a little less. It halves the range of the floats, in
// their order as integers, and counts. That has no branch on the data and uses vectors, unlike
// std::nth_element.
float kthGreatest(const std::vector<Candidate>& rows, size_t k, float KeyInterval::*end) {
  const auto flipped = [](int32_t bits) { return bits ^ (bits >> 31 & INT32_MAX); };
  std::vector<int32_t> ranks(rows.size());
  for (size_t at = 0; at < rows.size(); at++) ranks[at] = flipped(std::bit_cast<int32_t>(rows[at].key.*end));
  int32_t least = INT32_MAX, greatest = INT32_MIN;
  for (const int32_t rank : ranks) least = std::min(least, rank), greatest = std::max(greatest, rank);
  // At least k rows reach `least` throughout.
  while (least < greatest) {
    const int32_t middle = std::midpoint(greatest, least);
    uint32_t reaching = 0;
    for (const int32_t rank : ranks) reaching += rank >= middle;
    if (reaching < k) {
      greatest = middle - 1;
    } else {
      least = middle;
      if (reaching <= k + k / 16) break;
    }
  }
  return std::bit_cast<float>(flipped(least));
}

}  // namespace

size_t Shortlist::bytesFor(size_t k, uint64_t columns) {
  return sizeof(Shortlist) + BestRows::bytesFor(k) +
         roomToWait(k, columns) * (sizeof(Candidate) + sizeof(float));
}

Shortlist::Shortlist(Scorer scorer, KeyScale scale, BestRows best, size_t k, uint64_t firstRow,
                     uint64_t columns)
    : scorer_(std::move(scorer)),
      scale_(scale),
      k_(k),
      mostWaiting_(mostWaiting(k, columns)),
      rowsPerPiece_(rowsPerPiece(k, columns)),
      rowsAtOnce_(std::clamp<uint64_t>(kPieceElements / columns, rowsPerPiece_, kMaxScoredAtOnce)),
      firstRow_(firstRow),
      best_(std::move(best)),
      pruneAt_(nextPruning()) {
  waiting_.reserve(roomToWait(k, columns));
  followBest();
}

void Shortlist::offer(const Candidate* candidates, size_t count, Deadline deadline) {
  for (size_t first = 0; first < count; first += kMaxScoredAtOnce)
    offerPiece(candidates + first, std::min(kMaxScoredAtOnce, count - first), deadline);
}

void Shortlist::offerPiece(const Candidate* candidates, size_t count, Deadline deadline) {
  // In a crowd, such as of equal rows, a row that cannot raise the threshold is unlikely to gain by waiting.
  const float least = threshold();
  const bool isCrowded = isCrowded_.load(std::memory_order_relaxed);
  uint64_t atOnce[kMaxScoredAtOnce];
  Candidate toWait[kMaxScoredAtOnce];
  size_t atOnceCount = 0, toWaitCount = 0;
  for (const Candidate* candidate = candidates; candidate < candidates + count; candidate++) {
    if (candidate->key.upper < least) continue;
    if (isCrowded && candidate->key.lower <= least) {
      atOnce[atOnceCount++] = candidate->row;
    } else {
      toWait[toWaitCount++] = *candidate;
    }
  }
  if (atOnceCount > 0) scoreAtOnce(atOnce, atOnceCount, deadline);
  if (toWaitCount == 0) return;

  std::unique_lock lock(mutex_);
  if (waiting_.size() >= 2 * mostWaiting_) {
    for (size_t at = 0; at < toWaitCount; at++) putOff_.add(toWait[at].row);
    return;
  }
  waiting_.insert(waiting_.end(), toWait, toWait + toWaitCount);
  isArranged_ = false;
  if (waiting_.size() < pruneAt_) return;
  prune();
  if (waiting_.size() <= mostWaiting_) return;
  isCrowded_.store(true, std::memory_order_relaxed);
  lock.unlock();
  if (!hasPassed(deadline)) scoreWaiting(deadline);
}

void Shortlist::scoreAtOnce(const uint64_t* rows, size_t count, Deadline deadline) {
  size_t done = 0;
  for (; done < count && !hasPassed(deadline); done += rowsAtOnce_)
    score(rows + done, std::min(rowsAtOnce_, count - done));
  if (done >= count) return;
  const std::lock_guard lock(mutex_);
  for (; done < count; done++) putOff_.add(rows[done]);
}

bool Shortlist::hasRowsToScore(bool isScanOver) {
  const std::lock_guard lock(mutex_);
  return !putOff_.isEmpty() || (isScanOver ? !waiting_.empty() : waiting_.size() >= 2 * mostWaiting_);
}

void Shortlist::prune() {
  if (waiting_.size() >= k_) raiseThreshold(kthGreatest(waiting_, k_, &KeyInterval::lower));
  // A row that could tie stays, since it may win by its number.
  const float least = threshold();
  Candidate* kept = waiting_.data();
  for (const Candidate row : waiting_) {
    *kept = row;
    kept += row.key.upper >= least;
  }
  waiting_.resize(kept - waiting_.data());
  pruneAt_ = nextPruning();
}

// Pruning takes time in proportion to the rows that wait, so it is put off until they have doubled.
size_t Shortlist::nextPruning() const { return 2 * std::min(std::max(waiting_.size(), k_), mostWaiting_); }

bool Shortlist::scoreWaiting(Deadline deadline) {
  std::unique_lock lock(mutex_);
  if (!isArranged_) {
    prune();
    const size_t likeliest = (k_ + rowsPerPiece_ - 1) / rowsPerPiece_ * rowsPerPiece_;
    if (likeliest < waiting_.size()) {
      const float least = kthGreatest(waiting_, likeliest, &KeyInterval::upper);
      std::partition(waiting_.begin(), waiting_.end(),
                     [&](const Candidate& row) { return row.key.upper < least; });
    }
    isArranged_ = true;
  }
  for (;;) {
    uint64_t rows[kMaxScoredAtOnce];
    const size_t count = takePiece(rows);
    if (count == 0) return true;
    lock.unlock();
    score(rows, count);
    lock.lock();
    if (hasPassed(deadline)) return waiting_.empty() && putOff_.isEmpty();
  }
}

size_t Shortlist::takePiece(uint64_t* rows) {
  size_t count = 0;
  for (; count < rowsPerPiece_ && !waiting_.empty(); waiting_.pop_back()) {
    if (waiting_.back().key.upper >= threshold()) rows[count++] = waiting_.back().row;
  }
  return count > 0 || putOff_.isEmpty() ? count : putOff_.take(rows, rowsAtOnce_);
}

void Shortlist::score(const uint64_t* rows, size_t count) {
  double scores[kMaxScoredAtOnce + kPadding];
  scorer_.score(rows, count, scores);
  const std::lock_guard lock(mutex_);
  scoredRows_ += count;
  for (size_t at = 0; at < count; at++)
    best_.add(static_cast<double>(static_cast<int64_t>(firstRow_ + rows[at])), scores[at]);
  followBest();
}

void Shortlist::followBest() {
  // A float that is below the one nearest to a key is below the key too.
  if (const auto score = best_.scoreToReach()) raiseThreshold(static_cast<float>(scale_.keyOf(*score)));
}

void Shortlist::raiseThreshold(float to) {
  if (to > threshold()) threshold_.store(to, std::memory_order_relaxed);
}

}  // namespace qdot::search
