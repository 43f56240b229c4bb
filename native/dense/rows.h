#pragma once

// A dense matrix times one vector, and its residual, with every row correctly rounded. A row goes from the
// one-pass sum to the fine sum and then to the exact accumulator, until one of them decides it.

#include <cstdint>

#include "dense/row_scales.h"
#include "sparse/product.h"

namespace qdot::dense {

// Gives what sparse::Multiplier does. With no scales, each row is measured as it is read.
sparse::Findings multiply(const matrix::Matrix& matrix, const RowScales* scales,
                          const qdot::Operands& operands, const sparse::Results& results);

// Takes the last two of those steps for one thread, inside ThreadPool::run.
class HardRows {
 public:
  // As qdot::Operands, with an x of any dtype.
  struct Operands {
    Vector x;
    double xGrain;
    const std::byte* b = nullptr;
    double bScale = 1;
  };

  HardRows(const cpu::Kernels& kernels, const Elements& elements, const Operands& operands,
           const sparse::Results& results)
      : kernels_(kernels), elements_(elements), operands_(operands), results_(results) {}

  // Writes the results of up to kBatchRows rows, in rising order. Only the grains of their scales are read.
  void round(const uint64_t* rows, const cpu::Scale* scales, int count);

  // Writes the results of the rows that their sums decide, and gives whether all do. The others get a bound
  // of NaN in `bounds`, which has room for kBatchRows.
  template <class RowAt>
  bool record(const cpu::EnclosedRows& sums, int count, RowAt rowAt, double* bounds);

  const sparse::Findings& findings() const { return findings_; }

 private:
  void sumExactly(uint64_t row);

  const cpu::Kernels& kernels_;
  const Elements& elements_;
  const Operands operands_;
  const sparse::Results results_;
  sparse::Findings findings_;
};

}  // namespace qdot::dense
