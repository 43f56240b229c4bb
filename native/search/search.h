#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "core/backend.h"
#include "cpu/deadline.h"
#include "search/scorer.h"

namespace qdot::search {

// One matrix's part in the search of a collection.
struct SearchRequest {
  Metric metric;
  // Finite. Under cosine only those with `ownRows` may be zero, and their lists are empty.
  Vector queries;
  uint64_t queryCount;
  // The number of the matrix's first row in the collection.
  uint64_t firstRow;
  // A bit for each row of the collection, as RowFilter reads them, or null for all rows.
  const uint8_t* allowed;
  // For each query a list of k ≥ 1 places, best first. The first `filled` hold the rows of other matrices,
  // or are empty. An empty place has kNoRow and NaN.
  size_t k, filled;
  double *rows, *scores;
  // The worst score that a list takes.
  std::optional<double> cutoff = std::nullopt;
  // For each query, the row of the collection that its list leaves out. Or null.
  const double* ownRows = nullptr;
};

// Merges a matrix's best rows into the lists. It takes the queries a batch at a time, so its memory does not
// grow with their number, nor with the number of rows. One thread uses it at a time.
class Search {
 public:
  // The most memory that one takes, beside its request.
  static uint64_t bytesFor(uint64_t queryCount, uint64_t columns, size_t k);

  // `form` is a built form of the matrix. With none, every row is scored.
  Search(const matrix::Matrix& matrix, std::shared_ptr<CodesForm> form, const SearchRequest& request);
  ~Search();

  // Works until the deadline, or a little longer, and gives whether it is done. After a DeviceFault it can go
  // on with another backend.
  bool advance(const std::shared_ptr<Backend>& backend, Deadline deadline);

  // The pairs of a query and a row that have been scored from the stored elements.
  uint64_t scoredPairs() const;

 private:
  class Batch;
  class Room;

  const std::shared_ptr<cpu::CpuBackend> host_;
  const std::shared_ptr<CodesForm> form_;
  const Scorer::Rows scored_;
  const SearchRequest request_;
  std::unique_ptr<Room> room_;
  std::unique_ptr<Batch> batch_;
  uint64_t nextQuery_ = 0, scoredPairs_ = 0;
};

}  // namespace qdot::search
