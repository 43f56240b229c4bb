#pragma once

// What device code may call.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <type_traits>

#include "test/simulator/block.h"
#include "test/simulator/memory.h"

struct alignas(8) uint2 {
  unsigned x, y;
};
struct alignas(16) uint4 {
  unsigned x, y, z, w;
};

namespace qdot::simulator {

inline uint64_t readLane(Offers offers, unsigned, unsigned source) {
  return offers.lanes >> source & 1 ? offers.values[source] : kGarbage;
}

inline uint64_t lanesHolding(Offers offers, uint64_t value) {
  unsigned lanes = 0;
  for (int lane = 0; lane < warpSize; lane++) lanes |= unsigned{offers.values[lane] == value} << lane;
  return lanes & offers.lanes;
}

// A source beyond the warp gives the caller its own value.
template <class T>
T shuffle(unsigned mask, T value, unsigned source) {
  static_assert(std::is_arithmetic_v<T> && sizeof(T) >= 4 && sizeof(T) <= 8);
  uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  bits = meetInWarp(mask, readLane, bits, source < warpSize ? source : threadIdx.x % warpSize);
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

template <class T, class Update>
T atomically(T* address, Update update) {
  static_assert(std::is_integral_v<T> && sizeof(T) >= 4);
  if (!isShared(address)) requireKernelAccess(address, sizeof(T));
  perhapsYield();
  const T old = *address;
  *address = static_cast<T>(update(old));
  return old;
}

}  // namespace qdot::simulator

inline void __syncthreads(int line = __builtin_LINE()) { qdot::simulator::barrier(line, false); }
inline int __syncthreads_or(int vote, int line = __builtin_LINE()) {
  return qdot::simulator::barrier(line, vote) != 0;
}

inline void __syncwarp(unsigned mask = ~0u) {
  qdot::simulator::meetInWarp(
      mask, [](qdot::simulator::Offers, unsigned, unsigned) { return uint64_t{0}; }, 0);
}
inline unsigned __ballot_sync(unsigned mask, int vote) {
  using namespace qdot::simulator;
  return meetInWarp(
      mask, [](Offers offers, unsigned, unsigned) { return lanesHolding(offers, 1); }, vote != 0);
}
inline int __any_sync(unsigned mask, int vote) { return __ballot_sync(mask, vote) != 0; }
inline int __all_sync(unsigned mask, int vote) { return __ballot_sync(mask, !vote) == 0; }
inline unsigned __match_any_sync(unsigned mask, uint64_t value) {
  using namespace qdot::simulator;
  return meetInWarp(
      mask, [](Offers offers, unsigned lane, unsigned) { return lanesHolding(offers, offers.values[lane]); },
      value);
}

template <class T>
T __shfl_sync(unsigned mask, T value, int lane) {
  return qdot::simulator::shuffle(mask, value, lane & (warpSize - 1));
}
template <class T>
T __shfl_down_sync(unsigned mask, T value, unsigned distance) {
  return qdot::simulator::shuffle(mask, value, threadIdx.x % warpSize + distance);
}
template <class T>
T __shfl_xor_sync(unsigned mask, T value, int bits) {
  return qdot::simulator::shuffle(mask, value, threadIdx.x % warpSize ^ bits);
}

template <class T>
T atomicAdd(T* address, std::type_identity_t<T> value) {
  return qdot::simulator::atomically(address, [=](std::make_unsigned_t<T> old) { return old + value; });
}
template <class T>
T atomicMin(T* address, std::type_identity_t<T> value) {
  return qdot::simulator::atomically(address, [=](T old) { return std::min(old, value); });
}
template <class T>
T atomicMax(T* address, std::type_identity_t<T> value) {
  return qdot::simulator::atomically(address, [=](T old) { return std::max(old, value); });
}

template <class T>
T __ldg(const T* address) {
  qdot::simulator::requireKernelAccess(address, sizeof(T));
  return *address;
}

inline int __popc(unsigned bits) { return std::popcount(bits); }
inline int __ffs(int bits) { return __builtin_ffs(bits); }
inline int __clz(int bits) { return std::countl_zero(static_cast<unsigned>(bits)); }
