#include "addon/packing.h"

#include "addon/arguments.h"

namespace qdot::addon {

Plan planArgument(Napi::Value value) {
  requireTypedArray(value, "plan", napi_int16_array, "an Int16Array");
  const auto packed = value.As<Napi::Int16Array>();
  if (packed.ElementLength() % 2 != 0) {
    throw Napi::RangeError::New(value.Env(),
                                "expected pairs of bin and precision for plan, received an odd count");
  }
  Plan plan;
  for (size_t at = 0; at < packed.ElementLength(); at += 2) {
    const int precision = packed[at + 1];
    if (precision < 0 || precision >= kPrecisionCount) {
      throw Napi::RangeError::New(
          value.Env(), "expected a precision from 0 to 4 in the plan, received " + std::to_string(precision));
    }
    plan.assign(packed[at], static_cast<Precision>(precision));
  }
  return plan;
}

Napi::Value toJs(Napi::Env env, const Profile& profile) {
  auto packed = Napi::Float64Array::New(env, 1 + 3 * profile.bins.size());
  double* next = packed.Data();
  *next++ = profile.firstNonFinite == kAllFinite ? -1 : static_cast<double>(profile.firstNonFinite);
  for (const BinCount& bin : profile.bins) {
    *next++ = bin.exponent;
    *next++ = static_cast<double>(bin.positive);
    *next++ = static_cast<double>(bin.negative);
  }
  return packed;
}

Napi::Value toJs(Napi::Env env, const ExactSum& sum) {
  const Dyadic value = sum.value();
  auto dyadic = Napi::Object::New(env);
  dyadic["significand"] =
      value.words.empty() ? Napi::BigInt::New(env, int64_t{0})
                          : Napi::BigInt::New(env, value.negative, value.words.size(), value.words.data());
  dyadic["exponent"] = value.exponent;
  return dyadic;
}

}  // namespace qdot::addon
