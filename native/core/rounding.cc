#include "core/rounding.h"

#include <algorithm>
#include <cmath>

namespace qdot {
namespace {

constexpr int kLowestFloat64Bit = -1074;

// A magnitude, words · 2^exponent, whose bits are named by their power of two.
struct Magnitude {
  std::vector<uint64_t> words;
  int exponent;

  uint64_t wordAt(int index) const {
    return index >= 0 && index < static_cast<int>(words.size()) ? words[index] : 0;
  }

  // The 64 bits from 2^bit upward.
  uint64_t bitsFrom(int bit) const {
    const int index = (bit - exponent) >> 6, shift = (bit - exponent) & 63;
    return wordAt(index) >> shift | wordAt(index + 1) << 1 << (63 - shift);
  }

  bool hasBitBelow(int bit) const {
    const int index = (bit - exponent) >> 6, shift = (bit - exponent) & 63;
    for (int below = 0; below < index; below++) {
      if (wordAt(below) != 0) return true;
    }
    return (wordAt(index) & ((uint64_t{1} << shift) - 1)) != 0;
  }

  // For a zero, this gives a place below every bit.
  int highestBit() const {
    int index = static_cast<int>(words.size()) - 1;
    while (index >= 0 && words[index] == 0) index--;
    return index < 0 ? exponent - 1 : exponent + 64 * index + 63 - leadingZeros(words[index]);
  }

  int lastFloat64Bit() const { return std::max(highestBit() - (kDoubleBits - 1), kLowestFloat64Bit); }

  // Leaves the distance to the multiple of 2^bit below, or to the one above.
  void keepRemainder(int bit, bool toAbove) {
    const int bits = std::max(bit - exponent, 0);
    words.resize(bits / 64 + 1);
    bool carry = true;
    for (uint64_t& word : words) {
      if (toAbove) word = ~word + carry;
      carry = carry && word == 0;
    }
    words.back() &= (uint64_t{1} << bits % 64) - 1;
  }
};

double roundUp(const Magnitude& magnitude) {
  const int last = magnitude.lastFloat64Bit();
  return std::ldexp(static_cast<double>(magnitude.bitsFrom(last) + magnitude.hasBitBelow(last)), last);
}

// ±significand · 2^exponent with an integer significand.
std::pair<uint64_t, int> integerParts(double value) {
  int exponent;
  const double fraction = std::frexp(value, &exponent);
  return {static_cast<uint64_t>(std::ldexp(fraction, kDoubleBits)), exponent - kDoubleBits};
}

}  // namespace

Rounded roundToFloat64(const Dyadic& exact) {
  Magnitude magnitude{exact.words, exact.exponent};
  const int last = magnitude.lastFloat64Bit();
  const uint64_t kept = magnitude.bitsFrom(last);
  const bool goesUp = (magnitude.bitsFrom(last - 1) & 1) && ((kept & 1) || magnitude.hasBitBelow(last - 1));
  const double value = std::ldexp(static_cast<double>(kept + goesUp), last);
  magnitude.keepRemainder(last, goesUp);
  return {exact.negative ? 0 - value : value, roundUp(magnitude)};
}

bool isWithinShare(double error, double share, const Dyadic& exact) {
  if (error == 0) return true;
  if (share == 0 || exact.words.empty()) return false;
  const auto [factor, scale] = integerParts(share);
  Magnitude allowed{exact.words, exact.exponent + scale};
  Uint128 carry = 0;
  for (uint64_t& word : allowed.words) {
    carry += Uint128{word} * factor;
    word = static_cast<uint64_t>(carry);
    carry >>= 64;
  }
  allowed.words.push_back(static_cast<uint64_t>(carry));
  const auto [significand, lastBit] = integerParts(error);
  return allowed.highestBit() >= lastBit + 64 || allowed.bitsFrom(lastBit) >= significand;
}

double signedBoundOf(const Dyadic& exact, Rounded rounded, Tolerances tolerances) {
  const auto [value, error] = rounded;
  const bool isMet = error <= tolerances.absolute || isWithinShare(error, tolerances.relative, exact);
  const double allowance = bandAround(value, tolerances).allowance;
  const bool mayGrow = error != 0 && error <= allowance;
  return !isMet ? -halfUlpOf(value) : mayGrow ? boundWithin(value, allowance) : error;
}

}  // namespace qdot
