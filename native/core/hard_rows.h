#pragma once

#include <cstdint>
#include <vector>

#include "core/narrow_rows.h"

namespace qdot {

// Narrow forms made to break a RowSummer, with an x. Rows of arbitrary digits lie between rows whose products
// are all the greatest, or all the least. A shape gives the same digits on every machine.
class HardRows {
 public:
  HardRows(uint64_t rows, uint64_t columns, Width widest);

  NarrowRows rows() const;
  Digits x() const { return {x_[0].data(), x_[1].data()}; }
  // Whether the summer gives the reference's sums from `firstRow` on, in a mixture of forms.
  bool areSummedBy(RowSummer& summer, uint64_t firstRow) const;

 private:
  const uint64_t rows_, stride_;
  const Width widest_;
  // The high digits, then the low ones.
  std::vector<int16_t> planes_[2], x_[2];
};

}  // namespace qdot
