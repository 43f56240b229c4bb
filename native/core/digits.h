#pragma once

// The layout of an exact sum: a fixed-point number that covers every possible term. Each 32-bit digit
// sits in a signed 64-bit word, so 2^31 terms can be added, in any order, before a carry has to move.

#include <cstdint>

#include "core/bins.h"
#include "core/host_device.h"
#include "core/term.h"

namespace qdot {

constexpr int kDigitBits = 32;
constexpr int kLowestBit = kLowestBin - kProductFractionBits;
constexpr int kDigitsPerTerm = 5;
// Two more digits hold the carries of 2^64 terms.
constexpr int kDigitCount = kBinCount / kDigitBits + kDigitsPerTerm + 2;

// Calls add(digit, amount) for each digit that the term covers, with |amount| < 2^32.
// The term's exponent is that of a product: from kLowestBit to kHighestBin − kProductFractionBits.
template <class Add>
QDOT_SHARED void forEachDigit(const Term& term, Add add) {
  const auto position = static_cast<unsigned>(term.exponent - kLowestBit);
  const int first = static_cast<int>(position / kDigitBits);
  const unsigned shift = position % kDigitBits;
  const auto low = static_cast<uint64_t>(term.magnitude);
  const auto high = static_cast<uint64_t>(term.magnitude >> 64);
  // Shifting in two steps keeps the count below 64 when shift is 0.
  const uint64_t words[] = {low << shift, high << shift | low >> 1 >> (63 - shift),
                            high >> 1 >> (63 - shift)};
  const int64_t sign = term.negative ? -1 : 1;
  for (int digit = 0; digit < kDigitsPerTerm; digit++) {
    add(first + digit, sign * static_cast<uint32_t>(words[digit / 2] >> (digit % 2 * kDigitBits)));
  }
}

}  // namespace qdot
