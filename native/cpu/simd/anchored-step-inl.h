// Sums products in one pass, to about twice float64's precision.
//
// A lane's sum starts at the anchor 1.5·2^k, far above the terms. While it stays in the binade of 2^k, adding
// a product moves it by an exact step on a grid of 2^(k−52), and the rest of the product goes to a second
// sum. The steps add up exactly, so every error is one of:
//
//   rounding and adding the rests   n rests of at most kLargestRest·2^k, each rounded at most `depth` times
//   underflow in a rest             under 2^-1072 each
//
// Gappa checks the step and these constants, with the scripts in proofs/.

constexpr double kLargestFusedRest = 0x1p-53;
constexpr double kLargestUnfusedRest = 0x1.8p-53;
constexpr double kLargestRest = kHasFma ? kLargestFusedRest : kLargestUnfusedRest;
constexpr double kLowestBinade = 0x1p-900;

template <class Real>
QDOT_KERNEL_INLINE Real errorOfRests(Real binade, uint64_t terms, uint64_t depth) {
  // This covers the compounding of under 2^15 roundings, and the underflow, since 2^k ≥ kLowestBinade.
  constexpr double kMargin = 1 + 0x1p-20;
  return binade * (static_cast<double>(terms * depth) * kLargestRest * kUnitRoundoff * kMargin);
}

// Gives 2^k for terms whose magnitudes add up to about `total` at most. They then come to under 0.4·2^k, and
// half of 2^k would take a sum out of the binade.
template <class Real>
QDOT_KERNEL_INLINE Real binadeAbove(Real total) {
  const Real binade = binadeOf(total * 5);
  return binade > kLowestBinade ? binade : Real{} + kLowestBinade;
}

struct AnchoredSum {
  Doubles sum, rests;

  // Only a product with a float64 can be `Inexact`.
  template <bool Inexact>
  QDOT_KERNEL_INLINE void add(Doubles a, Doubles b) {
    if constexpr (kHasFma) {
      const Doubles next = fusedMultiplyAdd(a, b, sum), step = next - sum;
      rests += fusedMultiplyAdd(a, b, -step);
      sum = next;
    } else {
      const Doubles product = a * b, next = sum + product, rest = product - (next - sum);
      rests += Inexact ? rest + productError(a, b, product) : rest;
      sum = next;
    }
  }
};

// A lower bound on the value of each element's lowest set bit. It is infinite for a zero.
QDOT_KERNEL_INLINE Doubles lowestBitsOf(Doubles elements) {
  // Clearing the lowest set bit takes away its value. From a power of two it takes at least half.
  const Doubles magnitudes = magnitudeOf(elements);
  const Doubles lowestBits = magnitudes - Doubles(Bits(magnitudes) & (Bits(magnitudes) - 1));
  return lowestBits == 0 ? Doubles{} + __builtin_inf() : lowestBits;
}

// A prefetch may reach past a vector's end, where a pointer is not allowed.
QDOT_KERNEL_INLINE uintptr_t addressOf(const std::byte* data) { return reinterpret_cast<uintptr_t>(data); }

// Fetches into the first cache. On Zen 5 that was up to a fifth quicker than into the second.
QDOT_KERNEL_INLINE void prefetchBytes(uintptr_t from, uint64_t count) {
  for (uint64_t offset = 0; offset < count; offset += kCacheLine)
    __builtin_prefetch(reinterpret_cast<const void*>(from + offset));
}
