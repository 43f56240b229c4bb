#pragma once

// Holds the sparse product to the reference, and runs both solvers, on a matrix with every kind of slice.

#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "core/reference.h"
#include "core/rounding.h"
#include "cpu/vectors.h"
#include "solver/derived.h"
#include "solver/host_workspace.h"
#include "solver/iteration.h"

namespace qdot {

// Symmetric and diagonally dominant: a band whose entries get wider down the rows, far pairs, and one hub.
class SampleSystem {
 public:
  // More than 16 bits of columns, and a last window that is not full.
  static constexpr uint32_t kRows = 66'003;

  SampleSystem() {
    std::mt19937_64 random(1);
    const auto withBits = [&](int bits) {
      return std::ldexp(static_cast<double>(random() >> (64 - bits) | 1), -bits);
    };
    std::vector<std::map<uint32_t, double>> rows(kRows);
    const auto join = [&](uint32_t i, uint32_t j, double value) { rows[i][j] = rows[j][i] = value; };
    for (uint32_t row = 1; row < kRows; row++) {
      join(row, row - 1, -withBits(row < kRows / 3 ? 4 : row < kRows / 2 ? 24 : 53));
      if (row % 29 == 0) join(row, 7, withBits(8) * 0x1p-12);
      // Compilers evaluate arguments in different orders, so only one of them may draw a number.
      if (row % 101 == 0) join(row, row * 7919 % (row - 1), withBits(53) * 0x1p-30);
    }
    for (uint32_t row = 0; row < kRows; row++) {
      rows[row][row] = 2 + withBits(53);
      for (const auto& [column, value] : rows[row]) columns_.push_back(column), values_.push_back(value);
      starts_.push_back(static_cast<uint32_t>(values_.size()));
      x.push_back(row % 3000 < 100 ? 0 : withBits(53) - 0.5);
    }
  }

  Elements elements() const {
    return {cpu::vectorOf(values_.data()), kRows, kRows, starts_.data(), columns_.data()};
  }

  // b − A·x for one row.
  double roundedResidual(uint64_t row, double b) const {
    Plan plan;
    for (const int bin : {kHighestBin, kLowestBin}) plan.assign(bin, Precision::quad);
    ExactSum sum;
    const auto add = [&](double first, double second) {
      addTerms({cpu::vectorOf(&first), cpu::vectorOf(&second), 1}, plan, sum);
    };
    add(b, 1);
    elements().forEachNonZero(row, [&](uint64_t column, double value) { add(-value, x[column]); });
    return roundToFloat64(sum.value()).value;
  }

  std::vector<double> x;

 private:
  std::vector<uint32_t> starts_{0}, columns_;
  std::vector<double> values_;
};

inline sparse::Multiplier multiplierOf(const matrix::Matrix& matrix) {
  const auto plan = std::make_shared<sparse::SlicePlan>(matrix);
  plan->build(Deadline::max());
  const auto slices = std::make_shared<sparse::Slices>(matrix, plan);
  slices->build(Deadline::max());
  return {matrix, slices};
}

// Appends a word for each vector that it computes, for a comparison between machines.
inline std::optional<std::string> firstWrongSparseRow(const std::shared_ptr<cpu::CpuBackend>& host,
                                                      std::vector<uint64_t>& words) {
  static const SampleSystem system;
  constexpr uint64_t kRows = SampleSystem::kRows;
  const auto note = [&](const std::vector<double>& vector) {
    uint64_t hash = 0;
    for (const double element : vector) hash = std::rotl(hash, 7) + std::bit_cast<uint64_t>(element);
    words.push_back(hash);
  };
  const matrix::Matrix matrix{host, system.elements()};
  const sparse::Multiplier multiplier = multiplierOf(matrix);
  std::vector<double> b(kRows), r(kRows), x(kRows), norms(4), room(kSlotCount * kRows);
  multiplier.multiply({cpu::vectorOf(system.x.data()).data}, {b.data()});
  multiplier.multiply({cpu::vectorOf(system.x.data()).data, cpu::vectorOf(b.data()).data}, {r.data()});
  for (uint64_t row = 7; row < kRows; row += 61) {
    if (b[row] != -system.roundedResidual(row, 0) || r[row] != system.roundedResidual(row, b[row]))
      return "sparse row " + std::to_string(row) + " is not correctly rounded";
  }
  note(b);
  note(r);

  solver::Survey survey(matrix);
  survey.build(Deadline::max());
  if (!survey.findings().isExactlySymmetric) return "a symmetric matrix is not seen to be";
  std::vector<uint32_t> starts(kRows + 1), columns(survey.findings().nonZeros);
  std::vector<double> values(columns.size());
  solver::deriveRows(matrix, survey, 1e-6, 0, kRows, {starts.data(), columns.data(), values.data()});
  const Elements cheaper{cpu::vectorOf(values.data()), kRows, kRows, starts.data(), columns.data()};
  solver::HostWorkspace workspace(multiplierOf({host, cheaper}), room.data());
  for (const auto& iteration : {solver::conjugateGradient(workspace, true, survey.diagonal().data(), 1e300),
                                solver::powerMethod(workspace, true)}) {
    iteration->start(system.x.data(), b.data());
    if (iteration->advance({{}, 0, 0, Deadline::max(), norms}).steps != norms.size())
      return "a solver stopped early";
    iteration->read(x.data());
    note(x);
    note(norms);
  }
  return std::nullopt;
}

}  // namespace qdot
