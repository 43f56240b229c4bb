#include "search/inputs.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "core/elements.h"
#include "core/operand.h"

namespace qdot::search {
namespace {

template <Dtype D>
std::optional<uint64_t> firstFaultIn(const std::byte* queries, uint64_t count, uint64_t columns,
                                     bool mayBeZero) {
  using Bits = typename Format<D>::Bits;
  constexpr Bits kSign = Bits{1} << Format<D>::kSignBit, kFieldUnit = Bits{1} << Format<D>::kFractionBits;
  for (uint64_t first = 0; first < count * columns; first += columns) {
    // With no branch for each element, the compiler can use vectors. Only a field of all ones carries into
    // the sign's place.
    Bits magnitudes = 0, carries = 0;
    for (uint64_t at = first; at < first + columns; at++) {
      Bits bits;
      std::memcpy(&bits, queries + at * sizeof bits, sizeof bits);
      magnitudes |= bits & ~kSign;
      carries |= (bits & ~kSign) + kFieldUnit;
    }
    if (magnitudes == 0 && !mayBeZero) return first;
    for (uint64_t at = first; (carries & kSign) != 0; at++) {
      if (!operandAt<D>(queries, at).finite) return at;
    }
  }
  return std::nullopt;
}

template <Dtype D>
std::optional<uint64_t> markRowsIn(const std::byte* numbers, uint64_t count, uint64_t rows, uint8_t* bits,
                                   bool isAllowed) {
  // Adding 2^52 leaves an integer in the low bits, and moves any other number or takes it out of their range.
  const auto mark = [&](uint64_t index) {
    const double number = valueAt({numbers, D}, index), shifted = number + 0x1p52;
    const uint64_t row = std::bit_cast<uint64_t>(shifted) - std::bit_cast<uint64_t>(0x1p52);
    if (row >= rows || shifted - 0x1p52 != number) return false;
    static constexpr uint8_t kBits[] = {1, 2, 4, 8, 16, 32, 64, 128};
    bits[row / 8] = isAllowed ? bits[row / 8] | kBits[row % 8] : bits[row / 8] & ~kBits[row % 8];
    return true;
  };
  // Neighbours in a sorted list would wait for each other's byte, so distant stretches take turns.
  constexpr uint64_t kStretches = 8;
  const uint64_t stretch = count / kStretches;
  bool allValid = true;
  for (uint64_t at = 0; at < stretch && allValid; at++) {
#pragma GCC unroll 8
    for (uint64_t turn = 0; turn < kStretches; turn++) allValid = allValid && mark(turn * stretch + at);
  }
  for (uint64_t index = allValid ? kStretches * stretch : 0; index < count; index++) {
    if (!mark(index)) return index;
  }
  return std::nullopt;
}

// Without a flag for the processor, std::popcount is a call for each word. This the compiler can vectorise.
uint64_t countBits(const uint8_t* bytes, uint64_t count) {
  uint64_t total = 0;
  for (uint64_t first = 0; first < count; first += 4096) {
    uint16_t inBlock = 0;
    for (uint64_t at = first; at < std::min(first + 4096, count); at++) {
      const uint8_t twos = bytes[at] - (bytes[at] >> 1 & 0x55), fours = (twos & 0x33) + (twos >> 2 & 0x33);
      inBlock += (fours & 15) + (fours >> 4);
    }
    total += inBlock;
  }
  return total;
}

template <class Work>
auto withDtype(Dtype dtype, Work work) {
  if (dtype == Dtype::float64) return work.template operator()<Dtype::float64>();
  if (dtype == Dtype::float32) return work.template operator()<Dtype::float32>();
  if (dtype == Dtype::float16) return work.template operator()<Dtype::float16>();
  return work.template operator()<Dtype::bfloat16>();
}

}  // namespace

std::optional<uint64_t> firstFault(Vector queries, uint64_t count, uint64_t columns, bool mayBeZero) {
  return withDtype(queries.dtype,
                   [&]<Dtype D>() { return firstFaultIn<D>(queries.data, count, columns, mayBeZero); });
}

std::optional<uint64_t> markRows(Vector numbers, uint64_t count, uint64_t rows, uint8_t* bits,
                                 bool isAllowed) {
  return withDtype(numbers.dtype,
                   [&]<Dtype D>() { return markRowsIn<D>(numbers.data, count, rows, bits, isAllowed); });
}

uint64_t countAllowed(const uint8_t* bits, uint64_t first, uint64_t count) {
  const uint64_t end = first + count;
  const auto belowInItsByte = [&](uint64_t bit) {
    return std::popcount(bits[bit / 8] & ((1u << bit % 8) - 1));
  };
  return countBits(bits + first / 8, end / 8 - first / 8) + belowInItsByte(end) - belowInItsByte(first);
}

}  // namespace qdot::search
