#pragma once

#include <cstdint>
#include <cstring>

#include "core/host_device.h"
#include "core/pairs.h"

namespace qdot {

template <class Storage, int FractionBits>
struct IeeeFormat {
  using Bits = Storage;
  static constexpr int kFractionBits = FractionBits;
  static constexpr int kSignBit = 8 * sizeof(Storage) - 1;
  static constexpr int kNonFiniteField = (1 << (kSignBit - FractionBits)) - 1;
  static constexpr int kBias = kNonFiniteField / 2;
};

template <Dtype>
struct Format;
template <>
struct Format<Dtype::float64> : IeeeFormat<uint64_t, 52> {};
template <>
struct Format<Dtype::float32> : IeeeFormat<uint32_t, 23> {};
template <>
struct Format<Dtype::float16> : IeeeFormat<uint16_t, 10> {};
template <>
struct Format<Dtype::bfloat16> : IeeeFormat<uint16_t, 7> {};

// ±significand · 2^(exponent − 52), with the leading bit at 2^52 for subnormals too.
struct Operand {
  uint64_t significand;  // 0 for a zero
  int exponent;
  bool negative;
  bool finite;
};

QDOT_SHARED int leadingZeros(uint64_t nonZero) {
#ifdef __CUDA_ARCH__
  return __clzll(static_cast<long long>(nonZero));
#else
  return __builtin_clzll(nonZero);
#endif
}

template <Dtype D>
QDOT_SHARED Operand decode(typename Format<D>::Bits bits) {
  using F = Format<D>;
  constexpr uint64_t kLeadingBit = uint64_t{1} << 52;
  const int field = static_cast<int>(bits >> F::kFractionBits) & F::kNonFiniteField;
  const uint64_t fraction = (uint64_t{bits} << (52 - F::kFractionBits)) & (kLeadingBit - 1);
  const bool negative = (bits >> F::kSignBit) != 0;
  if (field != 0) return {fraction | kLeadingBit, field - F::kBias, negative, field != F::kNonFiniteField};
  if (fraction == 0) return {0, 0, negative, true};
  const int shift = leadingZeros(fraction) - 11;
  return {fraction << shift, 1 - F::kBias - shift, negative, true};
}

template <Dtype D>
inline Operand operandAt(const std::byte* data, uint64_t index) {
  typename Format<D>::Bits bits;
  std::memcpy(&bits, data + index * sizeof bits, sizeof bits);
  return decode<D>(bits);
}

inline Operand operandAt(Vector vector, uint64_t index) {
  if (vector.dtype == Dtype::float64) return operandAt<Dtype::float64>(vector.data, index);
  if (vector.dtype == Dtype::float32) return operandAt<Dtype::float32>(vector.data, index);
  if (vector.dtype == Dtype::float16) return operandAt<Dtype::float16>(vector.data, index);
  return operandAt<Dtype::bfloat16>(vector.data, index);
}

// Whether the product is finite and not zero, and so falls in bin x.exponent + y.exponent.
QDOT_SHARED bool hasBin(Operand x, Operand y) {
  return x.finite && y.finite && x.significand != 0 && y.significand != 0;
}

}  // namespace qdot
