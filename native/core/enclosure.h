#pragma once

// A sum known to about twice float64's precision, and the test of whether that decides its rounding.
//
// `Real` is double, or a vector of doubles with one sum in each lane. Everything is inlined, so that each
// instruction set's kernels keep their own copy, and assumes rounding to nearest with subnormals.

#include <cstdint>
#include <type_traits>

#ifdef __CUDACC__
#define QDOT_LANEWISE __host__ __device__ __forceinline__
#else
#define QDOT_LANEWISE [[gnu::always_inline]] inline
#endif

namespace qdot {

// Rounding a sum to float64 moves it by at most this share of the result.
constexpr double kUnitRoundoff = 0x1p-53;
constexpr double kUndecided = __builtin_nan("");

template <class Real>
QDOT_LANEWISE Real keepBits(Real value, int64_t mask) {
  using Integer = std::conditional_t<std::is_same_v<Real, double>, int64_t, decltype(value < value)>;
  return __builtin_bit_cast(Real, __builtin_bit_cast(Integer, value) & mask);
}

template <class Real>
QDOT_LANEWISE Real magnitudeOf(Real value) {
  return keepBits(value, INT64_MAX);
}

// The power of two at or below |value|. It is 0 for a subnormal, and infinite for a NaN.
template <class Real>
QDOT_LANEWISE Real binadeOf(Real value) {
  return keepBits(value, int64_t{0x7ff} << 52);
}

// Half the gap from |value| to the next float64 above, and at least the least float64.
template <class Real>
QDOT_LANEWISE Real halfUlpOf(Real value) {
  const Real binade = binadeOf(value);
  return (binade > 0x1p-1021 ? binade : Real{} + 0x1p-1021) * kUnitRoundoff;
}

// The true sum lies within `error` of high + low, and `high` is the float64 nearest to high + low.
// Where an element was not finite or a step overflowed, `low` is NaN.
template <class Real>
struct EnclosureOf {
  Real high, low, error;
};
using Enclosure = EnclosureOf<double>;

// Encloses a + b ± error, by Knuth's TwoSum, which loses nothing. `high` is never −0.
template <class Real>
QDOT_LANEWISE EnclosureOf<Real> enclosing(Real a, Real b, Real error) {
  const Real high = a + b, fromB = high - a;
  return {high + 0.0, (a - (high - fromB)) + (b - fromB), error};
}

template <class Real>
QDOT_LANEWISE EnclosureOf<Real> operator+(const EnclosureOf<Real>& a, const EnclosureOf<Real>& b) {
  // This covers the four roundings in the formula for the error itself.
  constexpr double kMargin = 1 + 0x1p-50;
  const auto highs = enclosing(a.high, b.high, Real{});
  const Real lows = a.low + b.low, rest = lows + highs.low;
  const Real rounding = (magnitudeOf(lows) + magnitudeOf(rest)) * kUnitRoundoff;
  return enclosing(highs.high, rest, (a.error + b.error + rounding) * kMargin);
}

// The test of exactness. Every product is a multiple of `grain`, a power of two, and rounding keeps it so.
// The true sum and high + low are then both multiples of it, and are equal if they are closer than that.
template <class Real>
QDOT_LANEWISE EnclosureOf<Real> sharpened(const EnclosureOf<Real>& sum, Real grain) {
  return {sum.high, sum.low, sum.error < grain ? Real{} : sum.error};
}

// Ziv's test: whether `high` is the true sum, correctly rounded. Rounding is monotonic, so the strict
// comparison holds for the unrounded left side too.
template <class Real>
QDOT_LANEWISE auto isRounded(const EnclosureOf<Real>& sum) {
  // Below a power of two the gap is half as wide.
  const Real halfGap = binadeOf(sum.high * (1 - kUnitRoundoff)) * kUnitRoundoff;
  const Real limit = sum.error == 0 ? Real{} + __builtin_inf() : halfGap;
  return magnitudeOf(sum.low) + sum.error < limit;
}

// Gives 0 for a sum of 0, half an ulp for any other that `high` rounds correctly, and otherwise NaN.
template <class Real>
QDOT_LANEWISE Real halfUlpBoundOf(const EnclosureOf<Real>& sum) {
  const Real bound = sum.high == 0 ? Real{} : halfUlpOf(sum.high);
  return isRounded(sum) ? bound : Real{} + kUndecided;
}

}  // namespace qdot
