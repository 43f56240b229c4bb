#pragma once

// The narrow forms of a matrix, and the integer work that a backend does on them.
//
// An element is close to (high + low / 2^16) units of its row. The high digits alone are the 16-bit form, and
// both together the 32-bit form. x is split in the same way. No digit is −32768.

#include <cstdint>

namespace qdot {

// Rows start on multiples of 16 bytes, and are padded with zeros.
constexpr uint64_t kRowAlignment = 8;
// x is padded with zeros to a multiple of this, and this many digits can be read past the last row.
constexpr uint64_t kDigitPadding = 32;

struct Digits {
  const int16_t* high;
  // This is null for a matrix that has only the 16-bit form.
  const int16_t* low;
};

struct NarrowRows {
  Digits digits;
  // Each plane of digits is rows · stride long.
  uint64_t rows, stride;
};

// How much of a row, and of x, is read.
enum class Width : uint8_t { none, bits16, bits32 };

// Exact sums of a row's digits times x's. The 16-bit form has only the first; the others are then 0.
struct DigitSums {
  int64_t highHigh;
  // high · low plus low · high
  int64_t mixed;
  int64_t lowLow;
};

// A matrix's narrow forms where a backend reads them. Safe to use from many threads. The rows outlive it.
class RowSummer {
 public:
  virtual ~RowSummer() = default;
  // How many rows it wants in one call.
  virtual uint64_t batchRows() const = 0;
  // For each k below `count`, sums row firstRow + k in widths[k] into sums[k], which may hold anything
  // afterwards where that is `none`. Throws DeviceFault.
  virtual void sum(Digits x, uint64_t firstRow, uint64_t count, const Width* widths, DigitSums* sums) = 0;
};

}  // namespace qdot
