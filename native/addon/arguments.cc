#include "addon/arguments.h"

#include <cmath>

namespace qdot::addon {
namespace {

// Runs no JavaScript, which could change an argument that was already checked.
std::string describe(Napi::Value value) {
  if (value.IsTypedArray()) return "another typed array";
  if (value.IsObject() || value.IsExternal()) return "an object";
  return value.IsSymbol() ? "a symbol" : value.ToString().Utf8Value();
}

std::string mismatch(Napi::Value value, const std::string& name, const std::string& expected) {
  return "expected " + expected + " for " + name + ", received " + describe(value);
}

}  // namespace

Napi::TypeError wrongArgument(Napi::Value value, const std::string& name, const std::string& expected) {
  return Napi::TypeError::New(value.Env(), mismatch(value, name, expected));
}

int64_t integerArgument(Napi::Value value, const std::string& name, int64_t lowest, int64_t highest) {
  if (!value.IsNumber()) throw wrongArgument(value, name, "an integer");
  const double number = value.As<Napi::Number>().DoubleValue();
  if (number >= static_cast<double>(lowest) && number <= static_cast<double>(highest) &&
      number == std::floor(number)) {
    return static_cast<int64_t>(number);
  }
  const std::string range = "an integer from " + std::to_string(lowest) + " to " + std::to_string(highest);
  throw Napi::RangeError::New(value.Env(), mismatch(value, name, range));
}

std::string stringArgument(Napi::Value value, const std::string& name) {
  if (!value.IsString()) throw wrongArgument(value, name, "a string");
  return value.As<Napi::String>().Utf8Value();
}

std::chrono::milliseconds sliceArgument(Napi::Value value) {
  return std::chrono::milliseconds(integerArgument(value, "milliseconds", 0, 1 << 30));
}

Napi::Value optionOf(Napi::Value options, const char* name) {
  if (!options.IsObject()) throw wrongArgument(options, "options", "an object");
  return options.As<Napi::Object>().Get(name);
}

std::optional<double> numberOption(Napi::Value options, const char* name) {
  const Napi::Value value = optionOf(options, name);
  if (value.IsUndefined()) return std::nullopt;
  if (!value.IsNumber()) throw wrongArgument(value, name, "a number");
  return value.As<Napi::Number>().DoubleValue();
}

Tolerances tolerancesArgument(Napi::Value options) {
  const auto toleranceOf = [&](const char* name) {
    const Napi::Value value = optionOf(options, name);
    const double number = value.IsNumber() ? value.As<Napi::Number>().DoubleValue() : -1;
    if (number >= 0 && std::isfinite(number)) return number;
    throw wrongArgument(value, name, "a finite number from 0 up");
  };
  return {toleranceOf("tolerance"), toleranceOf("absTolerance")};
}

void requireTypedArray(Napi::Value value, const std::string& name, napi_typedarray_type type,
                       const char* typeName) {
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != type) {
    throw wrongArgument(value, name, typeName);
  }
  const auto array = value.As<Napi::TypedArray>();
  if (array.ElementLength() == 0 && array.ArrayBuffer().IsDetached()) {
    throw Napi::TypeError::New(value.Env(), "the buffer of " + name + " is detached");
  }
}

}  // namespace qdot::addon
