#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/backend.h"

namespace qdot {

// Runs the first `cases` hard cases, and says where the backend's bits first differ from the reference's.
std::optional<std::string> firstDisagreement(Backend& backend, uint64_t cases, uint64_t maxSize);
// The same for the narrow forms of matrices: many short rows, and a few of `maxColumns`.
std::optional<std::string> firstRowDisagreement(Backend& backend, uint64_t maxColumns);
// The same for the scans of a search: every metric, one query and many, a filter, and rows that all survive.
std::optional<std::string> firstScanDisagreement(Backend& backend);
// The same for hard sparse rows, and for a few steps of both solvers.
std::optional<std::string> firstSparseDisagreement(Backend& backend);

}  // namespace qdot
