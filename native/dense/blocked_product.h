#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "matrix/matrix.h"

namespace qdot::dense {

// A dense matrix times many finite vectors, with every element correctly rounded. The threads each take a
// block of rows and vectors at a time, and can pause within it. One thread uses it at a time.
class BlockedProduct {
 public:
  // The most memory that one takes.
  static uint64_t bytesFor(const matrix::Matrix& matrix, uint64_t vectorCount);

  // `values` has the shape (vectors, rows). There is at least one vector.
  BlockedProduct(const matrix::Matrix& matrix, Vector vectors, uint64_t vectorCount, double* values);
  ~BlockedProduct();

  // Works until the deadline, or a little longer, and gives whether it is done.
  bool advance(Deadline deadline);

  // The index of the first value that overflows.
  std::optional<uint64_t> firstOverflow() const;
  // How many values the blocked kernel left to the slower sums.
  uint64_t hardValues() const;

 private:
  // How the work is cut into blocks.
  struct Shape {
    Shape(const matrix::Matrix& matrix, uint64_t vectorCount);

    uint64_t rows, vectors, rowBlocks, blocks, workers, packedNumbers, sumNumbers;
  };
  class Worker;

  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  const Vector vectors_;
  const uint64_t vectorCount_;
  double* const values_;
  const Shape shape_;
  std::atomic<uint64_t> nextBlock_{0};
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace qdot::dense
