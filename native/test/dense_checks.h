#pragma once

// Holds a dense matrix's correctly rounded products to the exact accumulator, at the edges of every tile.

#include <cmath>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "core/rounding.h"
#include "cpu/exact_dot.h"
#include "cpu/vectors.h"
#include "dense/blocked_product.h"
#include "dense/rows.h"

namespace qdot {

inline std::optional<std::string> firstWrongDenseValue(const std::shared_ptr<cpu::CpuBackend>& host) {
  std::mt19937_64 random(1);
  const auto numbers = [&](uint64_t count, int bits) {
    std::vector<double> drawn(count);
    for (double& number : drawn) number = std::ldexp(static_cast<int64_t>(random()) >> (64 - bits), -bits);
    return drawn;
  };
  const uint64_t shapes[][4] = {{1, 1, 1, 53}, {97, 3, 130, 28}, {25, 257, 5, 4}, {9, 1031, 18, 53}};
  for (const auto& shape : shapes) {
    const uint64_t rows = shape[0], columns = shape[1], count = shape[2];
    const auto a = numbers(rows * columns, shape[3]), x = numbers(count * columns, shape[3]);
    const matrix::Matrix matrix{host, {cpu::vectorOf(a.data()), rows, columns}};
    std::vector<double> values(count * rows), first(rows), residual(rows);
    dense::BlockedProduct product(matrix, cpu::vectorOf(x.data()), count, values.data());
    while (!product.advance(Deadline::clock::now())) continue;
    const std::byte* const firstX = cpu::vectorOf(x.data()).data;
    dense::multiply(matrix, nullptr, {firstX}, {first.data()});
    dense::multiply(matrix, nullptr, {firstX, cpu::vectorOf(first.data()).data}, {residual.data()});
    for (uint64_t at = 0; at < values.size(); at++) {
      const Pairs pairs{matrix.elements.row(at % rows), cpu::vectorOf(&x[at / rows * columns]), columns};
      ExactSum sum = cpu::exactDot(host->kernels(), pairs);
      bool isRight = values[at] == roundToFloat64(sum.value()).value;
      if (at < rows) {
        const double one = 1;
        sum.subtract(cpu::exactDot(host->kernels(), {cpu::vectorOf(&one), cpu::vectorOf(&values[at]), 1}));
        isRight &= first[at] == values[at] && residual[at] == -roundToFloat64(sum.value()).value;
      }
      if (!isRight)
        return "a dense product of " + std::to_string(columns) + " columns is not correctly rounded";
    }
  }
  return std::nullopt;
}

}  // namespace qdot
