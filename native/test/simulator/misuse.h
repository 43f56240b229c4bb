#pragma once

#include <cstdio>
#include <cstdlib>

namespace qdot::simulator {

inline void require(bool kept, const char* breach) {
  if (kept) return;
  std::fprintf(stderr, "CUDA simulator: %s\n", breach);
  std::abort();
}

}  // namespace qdot::simulator
