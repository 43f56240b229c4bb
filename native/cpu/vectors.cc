#include "cpu/vectors.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "core/elements.h"
#include "core/rounding.h"
#include "cpu/chunk_queue.h"
#include "cpu/exact_dot.h"
#include "cpu/rounded_dot.h"

namespace qdot::cpu {
namespace {

// Gives finish(u·v). The pool sets the floating-point environment.
template <class Result>
Result ofExactDot(CpuBackend& cpu, const double* u, const double* v, uint64_t size,
                  Result (*finish)(Dyadic)) {
  Result result;
  cpu.pool().run(1, [&] {
    result = finish(exactDot(cpu.kernels(), {vectorOf(u), vectorOf(v), size}).value());
  });
  return result;
}

}  // namespace

double largestMagnitude(CpuBackend& cpu, Vector vector, uint64_t size) {
  double largest = 0;
  std::mutex noting;
  forEachChunk(cpu.pool(), size, 1, [&](uint64_t first, uint64_t end) {
    double found = 0;
    if (vector.dtype == Dtype::float64) {
      found = cpu.kernels().sparse.largestMagnitude(vector.from(first).data, end - first);
    } else {
      for (uint64_t at = first; at < end; at++) {
        const double magnitude = std::abs(valueAt(vector, at));
        found = std::isnan(magnitude) ? HUGE_VAL : std::max(found, magnitude);
      }
    }
    const std::lock_guard lock(noting);
    largest = std::max(largest, found);
  });
  return largest;
}

void scale(CpuBackend& cpu, Vector from, int power, double* to, uint64_t size) {
  forEachChunk(cpu.pool(), size, 1, [&](uint64_t first, uint64_t end) {
    // Only a power beyond float64 takes two factors, and scaling up rounds nothing.
    const double factor = std::ldexp(1, std::min(power, 1023)),
                 more = std::ldexp(1, std::max(power - 1023, 0));
    const auto scaleEach = [=](auto elementAt) {
      // Adding 0 turns −0 into 0.
      for (uint64_t at = first; at < end; at++) to[at] = elementAt(at) * factor * more + 0.0;
    };
    if (from.dtype == Dtype::float64)
      scaleEach([from](uint64_t at) { return numberAt<double>(from, at); });
    else if (from.dtype == Dtype::float32)
      scaleEach([from](uint64_t at) { return numberAt<float>(from, at); });
    else
      scaleEach([from](uint64_t at) { return valueAt(from, at); });
  });
}

double dotOf(CpuBackend& cpu, const double* u, const double* v, uint64_t size) {
  const double value = roundedDot(cpu, {vectorOf(u), vectorOf(v), size}).value;
  if (!std::isnan(value)) return value;
  return ofExactDot<double>(cpu, u, v, size, [](Dyadic exact) { return roundToFloat64(exact).value; });
}

Norm normOf(CpuBackend& cpu, const double* v, uint64_t size, double squares) {
  if (std::isnan(squares)) squares = roundedDot(cpu, {vectorOf(v), vectorOf(v), size}).value;
  if (squares >= 0x1p-1000 && std::isfinite(squares)) return {std::sqrt(squares), 0};
  return ofExactDot(cpu, v, v, size, normOfSquares);
}

}  // namespace qdot::cpu
