#pragma once

#include <cstdint>

namespace qdot {

// A bin is the sum of two exponents, each from -1074 to 1023.
constexpr int kLowestBin = -2148;
constexpr int kHighestBin = 2046;
constexpr int kBinCount = kHighestBin - kLowestBin + 1;

// In the order of PRECISIONS in src/engine/passes.ts.
enum class Precision : uint8_t { perforated, half, single, double_, quad };
constexpr int kPrecisionCount = 5;

constexpr int kHalfBits = 11;
constexpr int kSingleBits = 24;
constexpr int kDoubleBits = 53;

}  // namespace qdot
