#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <memory>
#include <random>
#include <vector>

#include "matrix/product.h"

namespace qdot {

// A float64 matrix and an x, the same on every machine.
class SampleProduct {
 public:
  SampleProduct(std::shared_ptr<cpu::CpuBackend> host, uint64_t rows, uint64_t columns)
      : numbers_(draw((rows + 1) * columns)), form_({std::move(host), {x().from(columns), rows, columns}}) {
    form_.build(Deadline::max());
  }

  // Of the values, the bounds and the rows in each form, at tolerances that call for every form.
  std::vector<uint64_t> bitsOn(const std::shared_ptr<Backend>& backend) {
    const uint64_t rows = form_.rows();
    std::vector<double> results(2 * rows);
    std::vector<uint64_t> bits;
    for (const double tolerance : {1e-3, 1e-8}) {
      const auto summary =
          matrix::multiply(form_, backend, {x(), {tolerance, 0}, &results[0], &results[rows]});
      for (const double result : results) bits.push_back(std::bit_cast<uint64_t>(result));
      for (const uint64_t count : summary.rowsByWidth) bits.push_back(count);
    }
    return bits;
  }

 private:
  static std::vector<double> draw(uint64_t count) {
    std::mt19937_64 random(count);
    std::vector<double> numbers(count);
    for (double& number : numbers) number = std::ldexp(static_cast<int64_t>(random()) >> 11, -52);
    return numbers;
  }

  Vector x() const { return {reinterpret_cast<const std::byte*>(numbers_.data()), Dtype::float64}; }

  const std::vector<double> numbers_;
  matrix::DigitsForm form_;
};

}  // namespace qdot
