#pragma once

#include <napi.h>

#include <cstdint>
#include <span>
#include <string>
#include <type_traits>

#include "addon/arguments.h"

namespace qdot::addon {

// A Float64Array or Uint32Array, kept from the garbage collector while native code may use it.
template <class Element>
class HeldArray {
 public:
  HeldArray(Napi::Value array, const std::string& name)
      : elements_(std::is_same_v<Element, double>
                      ? elementsArgument<Element>(array, name, napi_float64_array, "a Float64Array")
                      : elementsArgument<Element>(array, name, napi_uint32_array, "a Uint32Array")),
        array_(Napi::Persistent(array)) {}

  HeldArray(Napi::Value array, const std::string& name, uint64_t size) : HeldArray(array, name) {
    if (elements_.size() != size) throw wrongArgument(array, name, std::to_string(size) + " elements");
  }

  Element* data() const { return elements_.data(); }
  uint64_t size() const { return elements_.size(); }

 private:
  std::span<Element> elements_;
  Napi::Reference<Napi::Value> array_;
};

using HeldNumbers = HeldArray<double>;
using HeldIndices = HeldArray<uint32_t>;

}  // namespace qdot::addon
