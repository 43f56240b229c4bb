#pragma once

#include <cstdint>

#include "cpu/row_dots.h"
#include "matrix/product.h"

namespace qdot::matrix {

// One thread's rows that are read in full. Each gets its correctly rounded value, and the bound that
// core/full_row_bound.h defines. Rows wait here until there is a batch of them.
class FullRows {
 public:
  FullRows(const DigitsForm& matrix, const cpu::Kernels& kernels, const cpu::RowDots& dots,
           const ProductRequest& request, ProductSummary& summary)
      : matrix_(matrix), kernels_(kernels), dots_(dots), request_(request), summary_(summary) {}

  void add(uint64_t row) {
    rows_[count_++] = row;
    if (count_ == cpu::kBatchRows) flush();
  }

  void addRange(uint64_t first, uint64_t end);

  // Computes the waiting rows, unless they are too few to keep the kernel busy.
  void flushIfWorthwhile() {
    if (count_ >= cpu::kMostLanes || matrix_.columns() > cpu::kMaxBatchColumns) flush();
  }

  void flush();

 private:
  template <class RowAt>
  void compute(int count, RowAt rowAt);
  void sumExactly(uint64_t row);

  const DigitsForm& matrix_;
  const cpu::Kernels& kernels_;
  const cpu::RowDots& dots_;
  const ProductRequest& request_;
  ProductSummary& summary_;
  uint64_t rows_[cpu::kBatchRows];
  int count_ = 0;
};

}  // namespace qdot::matrix
