#include "solver/host_workspace.h"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "cpu/chunk_queue.h"
#include "cpu/vectors.h"

namespace qdot::solver {
namespace {

// A step's dot products read this many rows at a time, while they are still in the cache.
constexpr uint64_t kBlockRows = 1024;

}  // namespace

HostWorkspace::HostWorkspace(sparse::Multiplier multiplier, double* room)
    : multiplier_(std::move(multiplier)), host_(multiplier_.host()), size_(multiplier_.elements().rows) {
  for (int slot = 0; slot < kSlotCount; slot++) slots_[slot] = room + slot * size_;
}

void HostWorkspace::write(Slot to, const double* from) {
  if (from) return cpu::scale(host_, cpu::vectorOf(from), 0, (*this)[to], size_);
  cpu::forEachChunk(host_.pool(), size_, 1, [&](uint64_t first, uint64_t end) {
    std::fill((*this)[to] + first, (*this)[to] + end, 0);
  });
}

void HostWorkspace::read(Slot from, double* to) {
  cpu::scale(host_, cpu::vectorOf((*this)[from]), 0, to, size_);
}

std::optional<double> HostWorkspace::multiply(bool withDot) {
  Enclosure sum{};
  std::mutex joining;
  const auto addToDot = [&](uint64_t first, uint64_t end) {
    if (!withDot) return;
    const Enclosure part = enclose(Slot::p, Slot::q, first, end);
    const std::lock_guard lock(joining);
    sum = sum + part;
  };
  const Operands operands{cpu::vectorOf((*this)[Slot::p]).data};
  if (multiplier_.multiply(operands, {(*this)[Slot::q]}, std::ref(addToDot)).firstOverflowingRow) return {};
  return isRounded(sum) ? sum.high : dot(Slot::p, Slot::q);
}

// It reads five vectors and writes three, two of which it has just read.
std::optional<Workspace::Stepped> HostWorkspace::step(double alpha, double limit, bool withDot) {
  Enclosure rDotZ{}, rDotR{};
  double largest = 0;
  std::mutex joining;
  cpu::forEachItem(host_.pool(), (size_ + kBlockRows - 1) / kBlockRows, kBlockRows, [&](uint64_t block) {
    const uint64_t first = block * kBlockRows, end = std::min(first + kBlockRows, size_);
    const auto at = [&](Slot slot) { return (*this)[slot] + first; };
    const double found =
        host_.kernels().sparse.step({at(Slot::x), at(Slot::p), at(Slot::diagonal), at(Slot::r), at(Slot::z),
                                     at(Slot::q), end - first, alpha});
    const Enclosure withZ = withDot ? enclose(Slot::r, Slot::z, first, end) : Enclosure{};
    const Enclosure withR = enclose(Slot::r, Slot::r, first, end);
    const std::lock_guard lock(joining);
    largest = std::max(largest, found);
    rDotZ = rDotZ + withZ;
    rDotR = rDotR + withR;
  });
  if (largest > limit) return {};
  std::swap(slots_[static_cast<int>(Slot::x)], slots_[static_cast<int>(Slot::q)]);
  return Stepped{
      isRounded(rDotZ) ? rDotZ.high : dot(Slot::r, Slot::z),
      cpu::normOf(host_, (*this)[Slot::r], size_, isRounded(rDotR) ? rDotR.high : kUndecided).value()};
}

bool HostWorkspace::addScaled(Slot to, double scale, Slot v, Slot w) {
  std::atomic<bool> isFinite{true};
  cpu::forEachChunk(host_.pool(), size_, 1, [&](uint64_t first, uint64_t end) {
    const auto at = [&](Slot slot) { return (*this)[slot] + first; };
    if (std::isinf(host_.kernels().sparse.addScaled(at(to), scale, at(v), at(w), end - first)))
      isFinite = false;
  });
  return isFinite;
}

void HostWorkspace::divide(Slot to, Slot from, double divisor) {
  cpu::forEachChunk(host_.pool(), size_, 1, [&](uint64_t first, uint64_t end) {
    std::transform((*this)[from] + first, (*this)[from] + end, (*this)[to] + first,
                   [divisor](double element) { return element / divisor; });
  });
}

void HostWorkspace::rescale(Slot v) {
  const Vector elements = cpu::vectorOf((*this)[v]);
  int exponent;
  std::frexp(cpu::largestMagnitude(host_, elements, size_), &exponent);
  cpu::scale(host_, elements, -exponent, (*this)[v], size_);
}

double HostWorkspace::dot(Slot u, Slot v) { return cpu::dotOf(host_, (*this)[u], (*this)[v], size_); }

double HostWorkspace::norm(Slot v) { return cpu::normOf(host_, (*this)[v], size_).value(); }

Enclosure HostWorkspace::enclose(Slot u, Slot v, uint64_t first, uint64_t end) const {
  return host_.kernels().anchored.enclose(
      {cpu::vectorOf((*this)[u] + first), cpu::vectorOf((*this)[v] + first), end - first});
}

}  // namespace qdot::solver
