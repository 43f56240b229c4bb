#pragma once

// A square sparse matrix and an x whose rows are hard to round, with the reference's results on them.

#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "core/exact_sum.h"
#include "core/matrix_elements.h"
#include "core/sparse_rows.h"

namespace qdot {

class HardSparse {
 public:
  // From 300 rows up, some are long.
  HardSparse(uint32_t size, uint64_t seed);

  Elements elements() const;

  // Each says where the bits first differ from the reference's.
  std::optional<std::string> faultOfProducts(SparseRows& rows) const;
  std::optional<std::string> faultOfSteps(DeviceWorkspace& workspace) const;

 private:
  using Numbers = std::vector<double>;

  double draw(int lowestExponent, int highestExponent);
  void addRow(uint32_t row);
  Dyadic exactRow(uint32_t row, const Numbers& x, double b = 0, double bScale = 0) const;
  Numbers times(const Numbers& x) const;

  const uint32_t size_;
  std::mt19937_64 random_;
  Numbers x_, values_;
  std::vector<uint32_t> rowStarts_{0}, columnIndices_;
};

}  // namespace qdot
