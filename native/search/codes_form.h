#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/pages.h"
#include "core/search_rows.h"
#include "matrix/backend_copies.h"
#include "matrix/matrix.h"
#include "search/kernels.h"

namespace qdot::search {

// What exact scoring needs to know of a vector beside its product with another.
struct Measures {
  Enclosure squares;
  cpu::Scale scale;
};

Measures measure(const cpu::Kernels& kernels, Vector vector, uint64_t columns);

// Where a form measures its vectors from. Only l2 can use a point among the rows, which origin.h explains.
enum class Origin { zero, amongRows };

// All that a search derives from a matrix: the 8-bit form that it scans, and what exact scoring needs of each
// row.
class CodesForm final : public matrix::Form {
 public:
  // The memory that it takes. It is 0 for a shape that is searched with no form.
  static uint64_t bytesFor(Elements shape, Origin origin);

  // For a shape that has a form.
  CodesForm(const matrix::Matrix& matrix, Origin origin);

  bool isShifted() const { return isShifted_; }

  // The rest is for a form that is built.
  std::shared_ptr<CandidateSource> sourceOn(const std::shared_ptr<Backend>& backend);
  void forget(const std::shared_ptr<CandidateSource>& source) { sources_.forget(source); }

  // Splits a finite row or query, less the origin, as ElementKernels::split does.
  Split split(Vector vector, int largestCode, double* across, int8_t* codes) const;
  SearchRows rows() const;
  // Each row's measures. dot reads only the scales.
  const Enclosure* squares() const { return squares_; }
  const cpu::Scale* scales() const { return scales_; }
  // The rows' norms are counted in units of two to this power.
  int unitExponent() const { return unitExponent_; }

 private:
  bool buildMore(Deadline deadline) override;
  Vector lessOrigin(Vector vector, double* room) const;
  void chooseCentreAndUnit();
  void buildGroups(uint64_t first, uint64_t end);

  const std::shared_ptr<cpu::CpuBackend> host_;
  const Elements elements_;
  const Kernels kernels_;
  const bool isShifted_;
  // The groups, the squares, then the scales.
  const Pages memory_;
  Enclosure* const squares_;
  cpu::Scale* const scales_;
  // This is empty for zero.
  std::vector<double> origin_;
  // A unit vector, padded with zeros.
  std::vector<double> centre_;
  int unitExponent_ = 0;
  uint64_t nextChunk_ = 0;
  matrix::BackendCopies<CandidateSource> sources_;
};

// A norm in a matrix's unit as a float. It is NaN where a bound that is made of it could overflow.
float normInUnit(const Split& split, int unitExponent);

}  // namespace qdot::search
