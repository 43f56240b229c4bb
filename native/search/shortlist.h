#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <mutex>
#include <span>
#include <vector>

#include "core/candidate_source.h"
#include "cpu/deadline.h"
#include "search/best_rows.h"
#include "search/narrow_query.h"
#include "search/row_set.h"
#include "search/scorer.h"

namespace qdot::search {

// One query's best rows so far, and the candidates of one matrix that wait to be scored. They wait because
// most are beaten by later ones, whose intervals alone show it. Safe to use from many threads.
class Shortlist {
 public:
  // The most memory that one takes, with its room.
  static size_t bytesFor(size_t k, uint64_t columns);

  // How many candidates its `room` must hold.
  static size_t roomToWait(size_t k, uint64_t columns);

  // `best` has the rows of earlier matrices. `firstRow` is the number of this matrix's first row.
  Shortlist(Scorer scorer, KeyScale scale, BestRows best, size_t k, uint64_t firstRow, uint64_t columns,
            Candidate* room);

  float threshold() const { return threshold_.load(std::memory_order_relaxed); }
  // Where it must score some of them and the deadline has passed, it puts that off.
  void offer(const Candidate* candidates, size_t count, Deadline deadline);

  // Whether rows are left to score. Until the scan is over, only those count that cannot go on waiting.
  bool hasRowsToScore(bool isScanOver);
  // Scores a piece of the rows that may still win, the likeliest first, and more until the deadline. Gives
  // false if some were left.
  bool scoreWaiting(Deadline deadline);

  // Once the scan is over, these two score the rows that are likely to win in the order of their numbers. The
  // first sorts them into stretches of 2^stretchBits rows. `scoreWaiting` takes whatever they leave.
  void arrangeByRow(int stretchBits, uint64_t stretches);
  void scoreBefore(uint64_t endRow, Deadline deadline);

  // The rest is for when no thread is at work.

  // Between these two the threshold is a guess: the lower end at this rank, in place of the k-th. The answer
  // counts only if `wasGuessSafe` says, once all is scored, that no row was dropped that could have won.
  void startGuessing(size_t rank);
  void stopGuessing();
  bool wasGuessSafe();

  BestRows& best() { return best_; }
  uint64_t scoredRows() const { return scoredRows_; }

 private:
  void offerPiece(const Candidate* candidates, size_t count, Deadline deadline);
  void scoreAtOnce(const uint64_t* rows, size_t count, Deadline deadline);
  void score(const uint64_t* rows, size_t count);
  // These need the lock.
  size_t takePiece(uint64_t* rows);
  void dropLastWaiting() { waiting_ = waiting_.first(waiting_.size() - 1); }
  void prune();
  size_t nextPruning() const;
  void followBest();
  void raiseThreshold(float to);

  static constexpr float kInfinity = std::numeric_limits<float>::infinity();

  const Scorer scorer_;
  const KeyScale scale_;
  const size_t k_, mostWaiting_, rowsPerPiece_, rowsAtOnce_;
  const uint64_t firstRow_;
  // A row whose upper end is below this misses the cutoff, or is beaten by k others, unless it is a guess.
  std::atomic<float> threshold_{-kInfinity};
  // Set once the intervals have left more rows than can wait.
  std::atomic<bool> isCrowded_{false};

  alignas(64) std::mutex mutex_;
  BestRows best_;
  size_t rank_;
  float guess_ = -kInfinity;
  // The start of the room.
  std::span<Candidate> waiting_;
  // Rows that are still to be scored, and for which `waiting_` had no room. They are of the last few scans.
  RowSet putOff_;
  size_t pruneAt_;
  // Whether the likeliest rows are last in `waiting_`.
  bool isArranged_ = true;
  // After `arrangeByRow`, how many rows lie before the likely ones.
  size_t unlikely_ = 0;
  uint64_t scoredRows_ = 0;
};

}  // namespace qdot::search
