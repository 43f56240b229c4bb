#include "search/shortlist.h"

#include <algorithm>
#include <bit>
#include <functional>
#include <numeric>

namespace qdot::search {
namespace {

// If pruning leaves more rows than this, they are scored. Long rows leave more, since their scores lie closer
// together, and cost more to score.
size_t mostWaiting(size_t k, uint64_t columns) {
  return 1024 + 2 * k + std::min<uint64_t>(k * (columns / 128), 1 << 14);
}

// Scoring this many takes from a tenth of a millisecond to a few.
constexpr uint64_t kPieceElements = 1 << 18;

// Few enough that a piece of the likeliest rows raises the threshold before the rest are taken, and that long
// rows are shared among the threads.
size_t rowsPerPiece(size_t k, uint64_t columns) {
  if (columns > kMaxFormColumns) return 1;
  return std::clamp<size_t>(std::min<uint64_t>(k + 7, kPieceElements / columns) / 8 * 8, 8, 64);
}

// The k-th greatest of one point of the intervals, or a little less. It counts the floats, in their order as
// integers, in buckets, and looks closer at one bucket. Unlike std::nth_element, that hardly branches.
template <class Point>
float kthGreatest(std::span<const Candidate> rows, size_t k, Point point) {
  const auto flipped = [](int32_t bits) { return bits ^ (bits >> 31 & INT32_MAX); };
  std::vector<int32_t> ranks(rows.size());
  for (size_t at = 0; at < rows.size(); at++)
    ranks[at] = flipped(std::bit_cast<int32_t>(std::invoke(point, rows[at].key)));
  int32_t least = INT32_MAX, greatest = INT32_MIN;
  for (const int32_t rank : ranks) least = std::min(least, rank), greatest = std::max(greatest, rank);

  constexpr int kMostBits = 9;
  const int bits = std::clamp<int>(std::bit_width(rows.size()), 4, kMostBits);
  // At least k rows reach `least` throughout, and `above` of them lie beyond the range that is left.
  size_t above = 0;
  for (uint32_t range = static_cast<uint32_t>(greatest) - least; range > 0;) {
    const int shift = std::max<int>(static_cast<int>(std::bit_width(range)) - bits, 0);
    uint32_t counts[1 << kMostBits], bucket = range >> shift;
    std::fill_n(counts, bucket + 1, 0);
    for (const int32_t rank : ranks) counts[(static_cast<uint32_t>(rank) - least) >> shift]++;
    while (above + counts[bucket] < k) above += counts[bucket--];
    least = static_cast<int32_t>(static_cast<uint32_t>(least) + (bucket << shift));
    if (above + counts[bucket] <= k + k / 16) break;
    range = (uint32_t{1} << shift) - 1;
    size_t inRange = 0;
    for (const int32_t rank : ranks) {
      ranks[inRange] = rank;
      inRange += rank >= least && static_cast<uint32_t>(rank) - least <= range;
    }
    ranks.resize(inRange);
  }
  return std::bit_cast<float>(flipped(least));
}

}  // namespace

size_t Shortlist::roomToWait(size_t k, uint64_t columns) {
  return 2 * mostWaiting(k, columns) + kMaxScoredAtOnce;
}

size_t Shortlist::bytesFor(size_t k, uint64_t columns) {
  return sizeof(Shortlist) + BestRows::bytesFor(k) +
         roomToWait(k, columns) * (sizeof(Candidate) + sizeof(float));
}

Shortlist::Shortlist(Scorer scorer, KeyScale scale, BestRows best, size_t k, uint64_t firstRow,
                     uint64_t columns, Candidate* room)
    : scorer_(std::move(scorer)),
      scale_(scale),
      k_(k),
      mostWaiting_(mostWaiting(k, columns)),
      rowsPerPiece_(rowsPerPiece(k, columns)),
      rowsAtOnce_(std::clamp<uint64_t>(kPieceElements / columns, rowsPerPiece_, kMaxScoredAtOnce)),
      firstRow_(firstRow),
      best_(std::move(best)),
      rank_(k),
      waiting_(room, room),
      pruneAt_(nextPruning()) {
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
  waiting_ = {waiting_.data(), std::copy_n(toWait, toWaitCount, waiting_.data() + waiting_.size())};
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
  if (waiting_.size() >= rank_) raiseThreshold(kthGreatest(waiting_, rank_, &KeyInterval::lower));
  // A row that could tie stays, since it may win by its number.
  const float least = threshold();
  Candidate* kept = waiting_.data();
  for (const Candidate row : waiting_) {
    *kept = row;
    kept += row.key.upper >= least;
  }
  waiting_ = {waiting_.data(), kept};
  pruneAt_ = nextPruning();
}

// Pruning takes time in proportion to the rows that wait, so it is put off until they have doubled.
size_t Shortlist::nextPruning() const { return 2 * std::min(std::max(waiting_.size(), rank_), mostWaiting_); }

bool Shortlist::scoreWaiting(Deadline deadline) {
  std::unique_lock lock(mutex_);
  best_.settle();
  followBest();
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

void Shortlist::startGuessing(size_t rank) {
  rank_ = rank;
  pruneAt_ = nextPruning();
}

void Shortlist::stopGuessing() {
  prune();
  guess_ = threshold();
  startGuessing(k_);
}

bool Shortlist::wasGuessSafe() {
  if (guess_ == -kInfinity) return true;
  best_.settle();
  const auto last = best_.scoreToReach();
  return last && static_cast<float>(scale_.keyOf(*last)) >= guess_;
}

void Shortlist::arrangeByRow(int stretchBits, uint64_t stretches) {
  const std::lock_guard lock(mutex_);
  prune();
  // The final threshold will be near the k-th best middle of an interval.
  const auto middle = [](const KeyInterval& key) { return key.lower / 2 + key.upper / 2; };
  const float likely = waiting_.size() > k_ ? kthGreatest(waiting_, k_, middle) : threshold();
  // Rows are taken from the back, so the unlikely go first, and the first stretch last.
  const auto placeOf = [&](const Candidate& row) {
    return (stretches - (row.row >> stretchBits)) * (row.key.upper >= likely);
  };
  std::vector<uint32_t> starts(stretches + 2);
  for (const Candidate& row : waiting_) starts[placeOf(row) + 1]++;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  unlikely_ = starts[1];
  for (const Candidate& row : std::vector<Candidate>(waiting_.begin(), waiting_.end()))
    waiting_[starts[placeOf(row)]++] = row;
  isArranged_ = true;
}

void Shortlist::scoreBefore(uint64_t endRow, Deadline deadline) {
  for (;;) {
    uint64_t rows[kMaxScoredAtOnce];
    size_t count = 0;
    std::unique_lock lock(mutex_);
    while (count < rowsAtOnce_ && waiting_.size() > unlikely_ && waiting_.back().row < endRow) {
      rows[count] = waiting_.back().row;
      count += waiting_.back().key.upper >= threshold();
      dropLastWaiting();
    }
    lock.unlock();
    if (count > 0) score(rows, count);
    if (count < rowsAtOnce_ || hasPassed(deadline)) return;
  }
}

size_t Shortlist::takePiece(uint64_t* rows) {
  size_t count = 0;
  for (; count < rowsPerPiece_ && !waiting_.empty(); dropLastWaiting()) {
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
  // Settling takes time in proportion to k.
  if (4 * count >= k_) best_.settle();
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
