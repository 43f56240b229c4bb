#pragma once

#include <cstddef>
#include <cstdint>

#include "core/host_device.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "vectors are little-endian and read in place");

namespace qdot {

// In the order of DTYPES in src/common/vector.ts.
enum class Dtype : uint8_t { float64, float32, float16, bfloat16 };
constexpr int kDtypeCount = 4;

QDOT_SHARED constexpr size_t bytesPer(Dtype dtype) {
  return dtype == Dtype::float64 ? 8 : dtype == Dtype::float32 ? 4 : 2;
}

// Borrowed elements, at any alignment.
struct Vector {
  const std::byte* data;
  Dtype dtype;

  Vector from(uint64_t index) const { return {data + index * bytesPer(dtype), dtype}; }
};

struct Pairs {
  Vector x, y;
  uint64_t size;

  // At most `count` pairs, starting at `first` <= size.
  Pairs slice(uint64_t first, uint64_t count) const {
    return {x.from(first), y.from(first), count < size - first ? count : size - first};
  }
};

}  // namespace qdot
