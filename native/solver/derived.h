#pragma once

// The two matrices that a solve makes from A, entry by entry. Each is then just another sparse matrix.

#include <cstdint>
#include <optional>

#include "solver/survey.h"

namespace qdot::solver {

// Room for as many entries as A has. The rows before the first to write are there already.
struct SparseRoom {
  uint32_t *rowStarts, *columnIndices;
  double* values;
};

struct EntryCounts {
  uint64_t perforated, half, single, full;
};

// Writes the rows from `first` up to `end`, of a matrix with a positive diagonal. With a tolerance, that is
// Ã, whose entries have the precisions of the paper's rule. Without, it is the comparison matrix, whose
// entries off the diagonal are all negative.
EntryCounts deriveRows(const matrix::Matrix& matrix, const Survey& survey, std::optional<double> tolerance,
                       uint64_t first, uint64_t end, SparseRoom room);

}  // namespace qdot::solver
