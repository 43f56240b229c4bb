#include "core/hard_cases.h"

#include <algorithm>
#include <cstring>
#include <initializer_list>
#include <random>

#include "core/operand.h"

namespace qdot {
namespace {

// The standard fixes mt19937_64's output but not that of its distributions.
class Dice {
 public:
  explicit Dice(uint64_t seed) : engine_(seed) {}
  uint64_t bits() { return engine_(); }
  int below(int limit) { return static_cast<int>(bits() % limit); }
  bool oneIn(int odds) { return odds != 0 && below(odds) == 0; }
  int among(std::initializer_list<int> choices) { return choices.begin()[below(choices.size())]; }

 private:
  std::mt19937_64 engine_;
};

struct Style {
  int spread;    // of each operand's exponent, either way
  int zeroOdds;  // 0 for never
  bool signs;
  bool largest;  // every significand all ones, which fills accumulators fastest
};

// A float64 fraction, often on or beside a rounding tie.
uint64_t awkwardFraction(Dice& dice) {
  constexpr uint64_t kAllOnes = (uint64_t{1} << 52) - 1;
  if (dice.oneIn(8)) return dice.oneIn(2) ? kAllOnes : 0;
  const uint64_t fraction = dice.oneIn(8) ? kAllOnes : dice.bits() & kAllOnes;
  if (dice.oneIn(2)) return fraction;
  // Two operands of 27 bits make a tie of the product.
  const int dropped = kDoubleBits - dice.among({kHalfBits, kSingleBits, 26});
  const uint64_t tie = (fraction >> dropped << dropped) | uint64_t{1} << (dropped - 1);
  return tie + dice.among({0, 0, 0, 1, -1});
}

template <Dtype D>
void fill(std::byte* data, uint64_t size, const Style& style, Dice& dice) {
  using F = Format<D>;
  const int centre = dice.oneIn(3) ? dice.below(F::kNonFiniteField) : F::kBias;
  const uint64_t nonFiniteAt = dice.oneIn(40) ? dice.bits() % size : size;
  for (uint64_t index = 0; index < size; index++) {
    const int wanted = centre - style.spread + dice.below(2 * style.spread + 1);
    const uint64_t field =
        index == nonFiniteAt ? F::kNonFiniteField : std::clamp(wanted, 0, F::kNonFiniteField - 1);
    uint64_t fraction = (style.largest ? UINT64_MAX >> 12 : awkwardFraction(dice)) >> (52 - F::kFractionBits);
    if (field == 0) fraction >>= dice.below(F::kFractionBits);
    const uint64_t magnitude = dice.oneIn(style.zeroOdds) ? 0 : field << F::kFractionBits | fraction;
    const uint64_t sign = style.signs && dice.oneIn(2);
    const auto bits = static_cast<typename F::Bits>(sign << F::kSignBit | magnitude);
    std::memcpy(data + index * sizeof bits, &bits, sizeof bits);
  }
}

template <class PrecisionOf>
Plan planBy(const Profile& profile, PrecisionOf precisionOf) {
  Plan plan;
  for (const BinCount& bin : profile.bins) {
    plan.assign(bin.exponent, static_cast<Precision>(precisionOf(profile.bins[0].exponent - bin.exponent)));
  }
  return plan;
}

}  // namespace

HardCase::HardCase(uint64_t number, uint64_t maxSize) : number_(number) {
  Dice dice(number);
  size_ = 1 + dice.bits() % (dice.oneIn(4) ? std::min<uint64_t>(maxSize, 70) : maxSize);
  const Style style{dice.among({0, 2, 6, 12, 13, 25, 26, 60, 66, 1100}), dice.among({0, 0, 2, 100}),
                    !dice.oneIn(4), dice.oneIn(8)};
  // Every other case is all float64, which has the most paths.
  const uint64_t dtypes = number % 2 ? number / 2 : 0;
  x_.dtype = static_cast<Dtype>(dtypes % kDtypeCount);
  y_.dtype = static_cast<Dtype>((dtypes + dtypes / kDtypeCount) % kDtypeCount);
  for (Buffer* buffer : {&x_, &y_}) {
    buffer->misalignment = dice.below(16);
    buffer->bytes.resize(buffer->misalignment + size_ * bytesPer(buffer->dtype));
    constexpr decltype(&fill<Dtype::float64>) kFill[] = {fill<Dtype::float64>, fill<Dtype::float32>,
                                                         fill<Dtype::float16>, fill<Dtype::bfloat16>};
    kFill[static_cast<int>(buffer->dtype)](buffer->bytes.data() + buffer->misalignment, size_, style, dice);
  }
}

Pairs HardCase::pairs() const {
  return {
      {x_.bytes.data() + x_.misalignment, x_.dtype}, {y_.bytes.data() + y_.misalignment, y_.dtype}, size_};
}

std::vector<Plan> HardCase::plans(const Profile& profile) const {
  Dice dice(~number_);
  std::vector<Plan> plans;
  for (int precision = 0; precision < kPrecisionCount; precision++) {
    plans.push_back(planBy(profile, [&](int) { return precision; }));
  }
  for (const int stair : {1 + dice.below(6), 7 + dice.below(28)}) {
    const int highest = 1 + dice.below(kPrecisionCount - 1);
    plans.push_back(planBy(profile, [&](int depth) { return std::max(0, highest - depth / stair); }));
  }
  const int kinds = dice.among({kPrecisionCount - 1, kPrecisionCount});
  plans.push_back(planBy(profile, [&](int) { return dice.below(kinds); }));
  return plans;
}

std::string HardCase::describe() const {
  constexpr const char* kNames[] = {"float64", "float32", "float16", "bfloat16"};
  return "hard case " + std::to_string(number_) + " (" + std::to_string(size_) + " pairs of " +
         kNames[static_cast<int>(x_.dtype)] + " and " + kNames[static_cast<int>(y_.dtype)] + ")";
}

}  // namespace qdot
