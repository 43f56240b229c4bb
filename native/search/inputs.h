#pragma once

// Checks of a search's queries, and its filter as bits.

#include <cstdint>
#include <optional>

#include "core/pairs.h"

namespace qdot::search {

// The index of the first element that is not finite or, unless `mayBeZero`, that begins a query of zeros.
std::optional<uint64_t> firstFault(Vector queries, uint64_t count, uint64_t columns, bool mayBeZero);

// Sets or clears the bit of each row number. Or finds the first that is not an integer from 0 to rows − 1,
// and gives its index.
std::optional<uint64_t> markRows(Vector numbers, uint64_t count, uint64_t rows, uint8_t* bits,
                                 bool isAllowed);

// How many of these bits are set.
uint64_t countAllowed(const uint8_t* bits, uint64_t first, uint64_t count);

}  // namespace qdot::search
