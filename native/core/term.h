#pragma once

// The definition of a term, in integers. Every faster path must give these bits.

#include <cstdint>

#include "core/bins.h"
#include "core/host_device.h"
#include "core/operand.h"

namespace qdot {

using Uint128 = unsigned __int128;

// A product of two significands has this many bits below its bin.
constexpr int kProductFractionBits = 104;

// ±magnitude · 2^exponent
struct Term {
  Uint128 magnitude;
  int exponent;
  bool negative;
};

// The nearest multiple of 2^dropped, ties to even.
template <class Unsigned>
QDOT_SHARED Unsigned roundOff(Unsigned value, int dropped) {
  const Unsigned unit = Unsigned{1} << dropped;
  const Unsigned odd = (value >> dropped) & 1;
  return (value + (unit / 2 - 1) + odd) & ~(unit - 1);
}

QDOT_SHARED Uint128 roundedOperandsProduct(uint64_t x, uint64_t y, int bits) {
  // What is left of each fits 32 bits, so this is one narrow multiplication on a GPU.
  const int dropped = kDoubleBits - bits;
  const auto narrowX = static_cast<uint32_t>(roundOff(x, dropped) >> dropped);
  const auto narrowY = static_cast<uint32_t>(roundOff(y, dropped) >> dropped);
  return Uint128{uint64_t{narrowX} * narrowY} << (2 * dropped);
}

QDOT_SHARED Uint128 productAt(Precision precision, uint64_t x, uint64_t y) {
  if (precision == Precision::perforated) return 0;
  if (precision == Precision::half) return roundedOperandsProduct(x, y, kHalfBits);
  if (precision == Precision::single) return roundedOperandsProduct(x, y, kSingleBits);
  const Uint128 exact = Uint128{x} * y;
  if (precision == Precision::quad) return exact;
  const int width = kProductFractionBits + 1 + static_cast<int>(exact >> (kProductFractionBits + 1));
  return roundOff(exact, width - kDoubleBits);
}

// For a pair that has a bin.
QDOT_SHARED Term termOf(Operand x, Operand y, Precision precision) {
  return {productAt(precision, x.significand, y.significand), x.exponent + y.exponent - kProductFractionBits,
          x.negative != y.negative};
}

}  // namespace qdot
