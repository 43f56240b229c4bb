#include "dense/blocked_product.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "dense/rows.h"

namespace qdot::dense {
namespace {

// Below this, one thread is done before another could join it.
constexpr uint64_t kFewestSharedPairs = 1 << 17;
// Hard rows are taken about this many pairs at a time, so that the deadline is kept.
constexpr uint64_t kHardPairs = 1 << 20;

uint64_t piecesOf(uint64_t count, uint64_t perPiece) { return (count + perPiece - 1) / perPiece; }
uint64_t roundedUp(uint64_t count, uint64_t unit) { return piecesOf(count, unit) * unit; }

struct alignas(64) CacheLine {
  double numbers[cpu::kMostLanes];
};

}  // namespace

BlockedProduct::Shape::Shape(const matrix::Matrix& matrix, uint64_t vectorCount) {
  const Elements& elements = matrix.elements;
  const bool isShared = elements.size() >= piecesOf(kFewestSharedPairs, vectorCount);
  const uint64_t threads = isShared ? matrix.host->pool().size() : 1;
  rows = std::min<uint64_t>(cpu::kBlockRows, roundedUp(elements.rows, cpu::kTileRows));
  vectors = std::min<uint64_t>(cpu::kBlockVectors, roundedUp(vectorCount, cpu::kTileVectors));
  // Smaller blocks pack each element more often, so they shrink only until every thread has one.
  for (;;) {
    rowBlocks = piecesOf(elements.rows, rows);
    blocks = rowBlocks * piecesOf(vectorCount, vectors);
    if (blocks >= threads || (rows == cpu::kTileRows && vectors == cpu::kTileVectors)) break;
    if (rows > cpu::kTileRows && rows >= vectors) {
      rows = roundedUp(rows / 2, cpu::kTileRows);
    } else {
      vectors = roundedUp(vectors / 2, cpu::kTileVectors);
    }
  }
  workers = std::min(threads, blocks);
  packedNumbers = rows * std::min<uint64_t>(elements.columns, cpu::kBlockColumns);
  sumNumbers = elements.columns > cpu::kBlockColumns ? 3 * rows * vectors : 0;
}

// A block that is under way, and the room for it.
class BlockedProduct::Worker {
 public:
  explicit Worker(BlockedProduct& product)
      : product_(product),
        kernels_(product.host_->kernels()),
        elements_(product.elements_),
        room_(new CacheLine[(product.shape_.packedNumbers + product.shape_.sumNumbers) / cpu::kMostLanes]) {}

  // Takes at least one step, if any is left.
  void work(Deadline deadline) {
    while (isBusy() || takeBlock()) {
      column_ < elements_.columns ? addStretch() : roundHardRows();
      if (hasPassed(deadline)) return;
    }
  }

  bool isBusy() const { return vector_ < block_.vectorCount; }

  std::optional<uint64_t> firstOverflow;
  uint64_t hardValues = 0;

 private:
  bool takeBlock() {
    const Shape& shape = product_.shape_;
    const uint64_t index = product_.nextBlock_.fetch_add(1, std::memory_order_relaxed);
    if (index >= shape.blocks) return false;
    firstRow_ = index % shape.rowBlocks * shape.rows;
    firstVector_ = index / shape.rowBlocks * shape.vectors;
    block_.rows = elements_.row(firstRow_);
    block_.vectors = product_.vectors_.from(firstVector_ * elements_.columns);
    block_.rowCount = static_cast<int>(std::min(shape.rows, elements_.rows - firstRow_));
    block_.vectorCount = static_cast<int>(std::min(shape.vectors, product_.vectorCount_ - firstVector_));
    block_.columns = elements_.columns;
    block_.values = product_.values_ + firstVector_ * elements_.rows + firstRow_;
    block_.valueStride = elements_.rows;
    block_.packed = reinterpret_cast<double*>(room_.get());
    block_.sums = block_.packed + shape.packedNumbers;
    column_ = vector_ = 0;
    return true;
  }

  void addStretch() {
    const bool isAnyUndecided = kernels_.anchored.addStretch(block_, column_);
    column_ += cpu::kBlockColumns;
    if (column_ >= elements_.columns && !isAnyUndecided) vector_ = block_.vectorCount;
  }

  // Rounds some of the next vector's undecided values, which are NaN, or moves on if it has none.
  void roundHardRows() {
    const uint64_t most =
        std::clamp<uint64_t>(kHardPairs / elements_.columns, cpu::kMostLanes, cpu::kBatchRows);
    const uint64_t firstValue = (firstVector_ + vector_) * elements_.rows;
    double* const values = product_.values_ + firstValue;
    uint64_t rows[cpu::kBatchRows], count = 0;
    cpu::Scale scales[cpu::kBatchRows];
    for (int row = 0; row < block_.rowCount && count < most; row++) {
      if (!std::isnan(values[firstRow_ + row])) continue;
      scales[count] = {0, static_cast<uint16_t>(std::bit_cast<uint64_t>(block_.rowGrains[row]) >> 48)};
      rows[count++] = firstRow_ + row;
    }
    if (count > 0) {
      const Vector x = block_.vectors.from(vector_ * elements_.columns);
      HardRows hardRows(kernels_, elements_, {x, block_.vectorGrains[vector_]}, {values});
      hardRows.round(rows, scales, static_cast<int>(count));
      if (const auto row = hardRows.findings().firstOverflowingRow)
        firstOverflow = std::min(firstValue + *row, firstOverflow.value_or(UINT64_MAX));
      hardValues += count;
    }
    if (count < most) vector_++;
  }

  BlockedProduct& product_;
  const cpu::Kernels& kernels_;
  const Elements& elements_;
  const std::unique_ptr<CacheLine[]> room_;
  cpu::Block block_{};
  uint64_t firstRow_ = 0, firstVector_ = 0;
  // The next column to add, and after the last the next vector to look through for undecided values.
  uint64_t column_ = 0;
  int vector_ = 0;
};

uint64_t BlockedProduct::bytesFor(const matrix::Matrix& matrix, uint64_t vectorCount) {
  const Shape shape(matrix, vectorCount);
  return shape.workers * (sizeof(Worker) + (shape.packedNumbers + shape.sumNumbers) * sizeof(double));
}

BlockedProduct::BlockedProduct(const matrix::Matrix& matrix, Vector vectors, uint64_t vectorCount,
                               double* values)
    : host_(matrix.host),
      elements_(matrix.elements),
      vectors_(vectors),
      vectorCount_(vectorCount),
      values_(values),
      shape_(matrix, vectorCount) {
  while (workers_.size() < shape_.workers) workers_.push_back(std::make_unique<Worker>(*this));
}

BlockedProduct::~BlockedProduct() = default;

bool BlockedProduct::advance(Deadline deadline) {
  uint64_t next = 0;
  workUntil(Deadline::max(), host_->pool(), next, workers_.size(),
            [&](uint64_t worker) { workers_[worker]->work(deadline); });
  return nextBlock_ >= shape_.blocks &&
         std::none_of(workers_.begin(), workers_.end(), [](const auto& worker) { return worker->isBusy(); });
}

std::optional<uint64_t> BlockedProduct::firstOverflow() const {
  std::optional<uint64_t> first;
  for (const auto& worker : workers_) {
    if (worker->firstOverflow) first = std::min(*worker->firstOverflow, first.value_or(UINT64_MAX));
  }
  return first;
}

uint64_t BlockedProduct::hardValues() const {
  uint64_t count = 0;
  for (const auto& worker : workers_) count += worker->hardValues;
  return count;
}

}  // namespace qdot::dense
