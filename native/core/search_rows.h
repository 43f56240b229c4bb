#pragma once

// The 8-bit form that a search scans, and a query in the same form. docs/numerics.md derives both.
//
// A vector over its norm is split into a part along the matrix's centre, which is a unit vector, and a part
// across it. The part across is close to `step` times the integer codes.

#include <cstddef>
#include <cstdint>

#include "core/host_device.h"

namespace qdot {

enum class Metric : uint8_t { dot, cosine, l2 };
constexpr int kMetricCount = 3;

// Rows lie side by side in groups, so that one instruction serves many rows and no lanes are added up.
constexpr int kGroupRows = 16;
// A quad is four columns, whose codes fill a 32-bit lane.
constexpr int kQuadColumns = 4;
constexpr int kQuadBytes = kGroupRows * kQuadColumns;
constexpr int kLargestCode = 127;
// A row's codes are stored unsigned, with this added. A query's are signed.
constexpr int kCodeBias = 128;

// What the bound needs of one row, or of a row in each lane.
template <class Floats>
struct RowTerms {
  // 1 less the part along the centre. Near the centre a float holds this far better than the part itself.
  Floats offCentre;
  // In the matrix's unit. NaN for a row too large for it, which then has no bound for dot and l2.
  Floats norm;
  Floats step;
  // The norms of what the codes drop and keep, rounded up.
  Floats dropped, kept;
};

// A group is this head and then, for each quad, the four codes of each of its rows.
struct GroupHead {
  float offCentre[kGroupRows], norm[kGroupRows], step[kGroupRows];
  // The top 16 bits of the float `dropped`, above the top 16 bits of `kept`. Their other bits are 0.
  uint32_t droppedAndKept[kGroupRows];
};

QDOT_SHARED float floatOfBits(uint32_t bits) {
  float value;
  __builtin_memcpy(&value, &bits, sizeof value);
  return value;
}

QDOT_SHARED RowTerms<float> termsOf(const GroupHead& head, int row) {
  const uint32_t packed = head.droppedAndKept[row];
  return {head.offCentre[row], head.norm[row], head.step[row], floatOfBits(packed & 0xffff0000),
          floatOfBits(packed << 16)};
}

// Whole groups, one after another, aligned to 64 bytes. Rows and columns that only fill up hold anything.
struct SearchRows {
  const std::byte* groups;
  uint64_t rows, quads;

  QDOT_SHARED uint64_t groupCount() const { return (rows + kGroupRows - 1) / kGroupRows; }
  QDOT_SHARED uint64_t groupBytes() const { return sizeof(GroupHead) + quads * kQuadBytes; }
};

// A query's factors for one end of a row's interval, with the margins for rounding already in them.
struct EndFactors {
  float constant, perOffCentre, perDropped, perKept;
  // For l2, of the squared difference of the norms.
  float perSquaredDifference;
  // For dot and l2, what underflow can lose.
  float underflow;
};

struct NarrowQuery {
  // Four for each quad, with zeros past the last column. No sum of products with a row's leaves 32 bits.
  const int8_t* codes;
  // −kCodeBias times the sum of the codes, modulo 2^32: adding it undoes the bias of a row's codes.
  int32_t unbias;
  float step, norm;
  EndFactors lower, upper;
};

// Which rows of a matrix may be chosen.
struct RowFilter {
  // Null for all rows. Else bit `firstBit + row`, from the lowest of each byte. Two more bytes can be read.
  const uint8_t* bits;
  uint64_t firstBit, rows;

  // A bit for each row of the group. It is never set for a row past the last.
  QDOT_SHARED uint32_t ofGroup(uint64_t group) const {
    const uint64_t left = rows - group * kGroupRows, bit = firstBit + group * kGroupRows;
    const uint32_t present = left < kGroupRows ? (1u << left) - 1 : 0xffff;
    if (!bits) return present;
    const uint8_t* from = bits + bit / 8;
    return static_cast<uint32_t>(from[0] | from[1] << 8 | from[2] << 16) >> bit % 8 & present;
  }
};

}  // namespace qdot
