#pragma once

// Checks of what JavaScript passes. Each throws a TypeError or RangeError that names the argument.

#include <napi.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "core/full_row_bound.h"
#include "core/pairs.h"

namespace qdot::addon {

Napi::TypeError wrongArgument(Napi::Value value, const std::string& name, const std::string& expected);

int64_t integerArgument(Napi::Value value, const std::string& name, int64_t lowest, int64_t highest);
std::string stringArgument(Napi::Value value, const std::string& name);
// How long a piece of long work may take.
std::chrono::milliseconds sliceArgument(Napi::Value value);
// Read options before any other argument, since a getter could change those.
Napi::Value optionOf(Napi::Value options, const char* name);
// Gives nothing where the option is undefined.
std::optional<double> numberOption(Napi::Value options, const char* name);
Tolerances tolerancesArgument(Napi::Value options);
void requireTypedArray(Napi::Value value, const std::string& name, napi_typedarray_type type,
                       const char* typeName);

// Asks Node-API once, where Napi::TypedArrayOf asks several times, which a short call would notice.
template <class Element>
std::span<Element> elementsArgument(Napi::Value value, const std::string& name, napi_typedarray_type type,
                                    const char* typeName) {
  napi_typedarray_type found;
  size_t size;
  void* data;
  const bool isArray =
      napi_get_typedarray_info(value.Env(), value, &found, &size, &data, nullptr, nullptr) == napi_ok;
  // This throws unless the array is merely empty.
  if (!isArray || found != type || size == 0) requireTypedArray(value, name, type, typeName);
  return {static_cast<Element*>(data), size};
}

inline Napi::Uint8Array bytesArgument(Napi::Value value, const std::string& name) {
  requireTypedArray(value, name, napi_uint8_array, "a Uint8Array");
  return value.As<Napi::Uint8Array>();
}

// A JavaScript vector, kept from the garbage collector while native code may read it.
class HeldVector {
 public:
  HeldVector(Napi::Value bytes, Napi::Value dtype, const std::string& name) {
    const auto array = elementsArgument<const std::byte>(bytes, name, napi_uint8_array, "a Uint8Array");
    vector_ = {array.data(), static_cast<Dtype>(integerArgument(dtype, name + "Dtype", 0, kDtypeCount - 1))};
    byteLength_ = array.size();
    if (byteLength_ % bytesPer(vector_.dtype) != 0) {
      throw Napi::RangeError::New(bytes.Env(), "expected whole elements for " + name + ", received " +
                                                   std::to_string(byteLength_) + " bytes");
    }
    array_ = Napi::Persistent(bytes);
  }

  Vector vector() const { return vector_; }
  uint64_t size() const { return byteLength_ / bytesPer(vector_.dtype); }
  // Is false once its buffer has been detached or resized.
  bool intact() const {
    size_t byteLength = 0;
    napi_get_typedarray_info(array_.Env(), array_.Value(), nullptr, &byteLength, nullptr, nullptr, nullptr);
    return byteLength == byteLength_;
  }

 private:
  Napi::Reference<Napi::Value> array_;
  Vector vector_;
  size_t byteLength_;
};

}  // namespace qdot::addon
