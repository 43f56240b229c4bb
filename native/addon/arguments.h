#pragma once

// Checks of what JavaScript passes. Each throws a TypeError or RangeError that names the argument.

#include <napi.h>

#include <cstdint>
#include <string>

namespace qdot::addon {

Napi::TypeError wrongArgument(Napi::Value value, const std::string& name, const std::string& expected);

int64_t integerArgument(Napi::Value value, const std::string& name, int64_t lowest, int64_t highest);
std::string stringArgument(Napi::Value value, const std::string& name);
void requireTypedArray(Napi::Value value, const std::string& name, napi_typedarray_type type,
                       const char* typeName);

inline Napi::Uint8Array bytesArgument(Napi::Value value, const std::string& name) {
  requireTypedArray(value, name, napi_uint8_array, "a Uint8Array");
  return value.As<Napi::Uint8Array>();
}

}  // namespace qdot::addon
