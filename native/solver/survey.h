#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "matrix/matrix.h"

namespace qdot::solver {

// What the solvers ask of a square matrix before they start.
class Survey final : public matrix::Form {
 public:
  using Place = std::pair<uint64_t, uint64_t>;

  struct Findings {
    uint64_t nonZeros = 0;
    std::optional<uint64_t> firstNonPositiveDiagonal;
    // The first (row, column) above the diagonal whose entry is too far from its mirror's for the contract.
    std::optional<Place> firstAsymmetry;
    bool isExactlySymmetric = true;
    bool isAnyPositiveOffDiagonal = false;
  };

  static uint64_t bytesFor(const Elements& elements) {
    return elements.rows * (sizeof(double) + sizeof(uint32_t));
  }
  explicit Survey(const matrix::Matrix& matrix) : host_(matrix.host), elements_(matrix.elements) {}

  const Findings& findings() const { return findings_; }
  const std::vector<double>& diagonal() const { return diagonal_; }
  // The entries of each row that are not zero.
  const std::vector<uint32_t>& lengths() const { return lengths_; }

 private:
  bool buildMore(Deadline deadline) override;
  void measureRows(uint64_t first, uint64_t end);
  void compareWithMirrors(uint64_t first, uint64_t end, bool isUpper);

  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  std::vector<double> diagonal_;
  std::vector<uint32_t> lengths_;
  // The next block of each pass.
  uint64_t nextToMeasure_ = 0, nextUpper_ = 0, nextLower_ = 0;
  std::mutex noting_;
  Findings findings_;
  // The entries below the diagonal that no entry above it has mirrored yet.
  int64_t unmirrored_ = 0;
};

}  // namespace qdot::solver
