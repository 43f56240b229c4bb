#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "core/search_rows.h"

namespace qdot::search {

constexpr double kNoRow = -1;

// The best k rows so far, by score and then by the lower row number, among those that reach the cutoff.
class BestRows {
 public:
  BestRows(Metric metric, size_t k, std::optional<double> cutoff)
      : sign_(metric == Metric::l2 ? -1 : 1), k_(k), cutoff_(cutoff) {
    entries_.reserve(2 * k);
  }

  // Up to 2k rows gather. Sorting takes a copy of them, and two buckets for each.
  static size_t bytesFor(size_t k) { return 4 * k * (sizeof(Entry) + sizeof(uint32_t)); }

  // Row numbers are float64, as the reply holds them.
  void add(double row, double score) {
    const Entry entry{sign_ * score, row};
    if (cutoff_ && entry.merit < sign_ * *cutoff_) return;
    if (last_ && !IsBetter{}(entry, *last_)) return;
    entries_.push_back(entry);
    isSettled_ = false;
    if (entries_.size() == (last_ ? 2 * k_ : k_)) settle();
  }

  // Sorts the rows and keeps the best k. Rows only gather in between, which touches less memory than a heap.
  void settle() {
    if (std::exchange(isSettled_, true)) return;
    sort();
    if (entries_.size() < k_) return;
    entries_.resize(k_);
    last_ = entries_.back();
  }

  // A row with a worse score than this cannot get in. It rises only as the rows are settled.
  std::optional<double> scoreToReach() const { return last_ ? sign_ * last_->merit : cutoff_; }

  // Fills all k places, best first.
  void write(double* rows, double* scores) {
    settle();
    for (size_t at = 0; at < entries_.size(); at++) {
      rows[at] = entries_[at].row;
      scores[at] = sign_ * entries_[at].merit;
    }
    std::fill(rows + entries_.size(), rows + k_, kNoRow);
    std::fill(scores + entries_.size(), scores + k_, std::numeric_limits<double>::quiet_NaN());
  }

 private:
  struct Entry {
    // The score, with its sign turned where lower is better.
    double merit;
    double row;
  };
  struct IsBetter {
    bool operator()(const Entry& a, const Entry& b) const {
      return __builtin_expect(a.merit == b.merit, false) ? a.row < b.row : a.merit > b.merit;
    }
  };

  // Most of std::sort's time goes to branches that cannot be predicted. So a long list is first dealt into
  // buckets by merit, which leaves little to compare.
  void sort() {
    double best = -HUGE_VAL, worst = HUGE_VAL;
    for (const Entry& entry : entries_)
      best = std::max(best, entry.merit), worst = std::min(worst, entry.merit);
    const size_t buckets = 2 * entries_.size();
    const double scale = (static_cast<double>(buckets) - 1) / (best - worst);
    if (entries_.size() < 64 || !std::isnormal(scale))
      return std::sort(entries_.begin(), entries_.end(), IsBetter{});
    const auto bucketOf = [&](const Entry& entry) {
      return static_cast<uint32_t>((best - entry.merit) * scale);
    };
    std::vector<uint32_t> starts(buckets + 1);
    for (const Entry& entry : entries_) starts[bucketOf(entry) + 1]++;
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (const Entry& entry : std::vector(entries_)) entries_[starts[bucketOf(entry)]++] = entry;
    // Each start has moved to its bucket's end.
    for (size_t bucket = 0, first = 0; bucket < buckets; first = starts[bucket++]) {
      if (starts[bucket] - first > 16)
        std::sort(&entries_[first], entries_.data() + starts[bucket], IsBetter{});
    }
    for (size_t next = 1; next < entries_.size(); next++) {
      const Entry entry = entries_[next];
      size_t at = next;
      for (; at > 0 && IsBetter{}(entry, entries_[at - 1]); at--) entries_[at] = entries_[at - 1];
      entries_[at] = entry;
    }
  }

  const double sign_;
  const size_t k_;
  const std::optional<double> cutoff_;
  std::vector<Entry> entries_;
  // The k-th best when they were last settled.
  std::optional<Entry> last_;
  bool isSettled_ = true;
};

}  // namespace qdot::search
