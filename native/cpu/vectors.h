#pragma once

// Passes over whole vectors, on the pool's threads. Their results depend on the elements alone.

#include <cstdint>

#include "core/norm.h"
#include "cpu/cpu_backend.h"

namespace qdot::cpu {

inline Vector vectorOf(const double* elements) {
  return {reinterpret_cast<const std::byte*>(elements), Dtype::float64};
}

// It is infinite if an element is not finite.
double largestMagnitude(CpuBackend& cpu, Vector vector, uint64_t size);

// to = from · 2^power, rounded once. `to` may be `from`. The power is from -1074 to 2046.
void scale(CpuBackend& cpu, Vector from, int power, double* to, uint64_t size);

// The correctly rounded u·v of finite elements. It is infinite where that overflows.
double dotOf(CpuBackend& cpu, const double* u, const double* v, uint64_t size);

// `squares` is v·v, correctly rounded, where the caller has it.
Norm normOf(CpuBackend& cpu, const double* v, uint64_t size, double squares = kUndecided);

}  // namespace qdot::cpu
