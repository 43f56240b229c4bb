#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include "core/search_rows.h"

namespace qdot::search {

constexpr double kNoRow = -1;

// The best k rows so far, by score and then by the lower row number, among those that reach the cutoff.
class BestRows {
 public:
  BestRows(Metric metric, size_t k, std::optional<double> cutoff)
      : sign_(metric == Metric::l2 ? -1 : 1), k_(k), cutoff_(cutoff) {
    heap_.reserve(k);
  }

  static size_t bytesFor(size_t k) { return k * sizeof(Entry); }

  // Row numbers are float64, as the reply holds them.
  void add(double row, double score) {
    const Entry entry{sign_ * score, row};
    if (cutoff_ && entry.merit < sign_ * *cutoff_) return;
    if (isFull()) {
      if (!IsBetter{}(entry, heap_.front())) return;
      std::pop_heap(heap_.begin(), heap_.end(), IsBetter{});
      heap_.pop_back();
    }
    heap_.push_back(entry);
    std::push_heap(heap_.begin(), heap_.end(), IsBetter{});
  }

  // A row with a worse score than this cannot get in.
  std::optional<double> scoreToReach() const { return isFull() ? sign_ * heap_.front().merit : cutoff_; }

  // Fills all k places, best first. Nothing may be added afterwards.
  void write(double* rows, double* scores) {
    std::sort(heap_.begin(), heap_.end(), IsBetter{});
    for (size_t at = 0; at < heap_.size(); at++) {
      rows[at] = heap_[at].row;
      scores[at] = sign_ * heap_[at].merit;
    }
    std::fill(rows + heap_.size(), rows + k_, kNoRow);
    std::fill(scores + heap_.size(), scores + k_, std::numeric_limits<double>::quiet_NaN());
  }

 private:
  struct Entry {
    // The score, with its sign turned where lower is better.
    double merit;
    double row;
  };
  struct IsBetter {
    bool operator()(const Entry& a, const Entry& b) const {
      return a.merit > b.merit || (a.merit == b.merit && a.row < b.row);
    }
  };

  bool isFull() const { return heap_.size() == k_; }

  const double sign_;
  const size_t k_;
  const std::optional<double> cutoff_;
  // The worst is on top.
  std::vector<Entry> heap_;
};

}  // namespace qdot::search
