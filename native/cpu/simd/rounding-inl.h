// Rounds operands as their bins say. Adding 1.5 · 2^(q+52) to a double of at most 2^(q+51) rounds it to a
// multiple of 2^q, ties to even, and subtracting the constant again is exact.

constexpr uint64_t kExponentField = uint64_t{0x7ff} << 52;

// By precision. Times an operand's binade 2^e, a rounder is that constant for q = e − (bits − 1). The first
// rounds to zero and the last two change nothing; the sign marks quad. Each is whole in its top 16 bits.
constexpr double kRounders[kPrecisionCount] = {0x1.8p60, 0x1.8p42, 0x1.8p29, 0.0, -0.0};

QDOT_KERNEL_INLINE double rounderOf(Precision precision) { return kRounders[static_cast<int>(precision)]; }

QDOT_KERNEL_INLINE Doubles roundOperand(Doubles value, Doubles rounder) {
  const Doubles binade = Doubles(Bits(value) & kExponentField);
  return subtractExactProduct(addExactProduct(value, binade, rounder), binade, rounder);
}

// Finds each pair's rounder with a comparison for each stair, where a table would need a gather.
class Staircase {
 public:
  QDOT_KERNEL_INLINE explicit Staircase(const BlockJob& job) : count_(job.stairCount) {
    for (int stair = 0; stair < count_; stair++) {
      const auto [firstBin, precision] = job.stairs[stair];
      below_[stair] =
          signedOrder(Heads{} + static_cast<uint16_t>(((firstBin + kBinBias) << kHeadFractionBits) - 1));
      rounders_[stair] =
          Heads{} + static_cast<uint16_t>(__builtin_bit_cast(uint64_t, rounderOf(precision)) >> 48);
    }
  }

  template <class R>
  QDOT_KERNEL_INLINE Heads roundersAt(R x, R y, int index) const {
    const SignedHeads sum =
        signedOrder((headsAt(x, index) & kHeadExponent) + (headsAt(y, index) & kHeadExponent));
    Heads rounders = rounders_[0];
    for (int stair = 1; stair < count_; stair++) rounders = sum > below_[stair] ? rounders_[stair] : rounders;
    return rounders;
  }

 private:
  using SignedHeads = int16_t __attribute__((vector_size(sizeof(Heads))));

  // Only AVX-512 compares unsigned lanes.
  QDOT_KERNEL_INLINE static SignedHeads signedOrder(Heads heads) { return SignedHeads(heads ^ 0x8000); }

  int count_;
  SignedHeads below_[kMaxStairs];
  Heads rounders_[kMaxStairs];
};
