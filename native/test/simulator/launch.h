#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <vector>

#include "test/simulator/runtime_api.h"

namespace qdot::simulator {

// A kernel with its arguments.
struct Kernel {
  const void* address;
  std::function<void()> body;
  // The arguments' bytes, in which the simulator looks for pointers.
  std::vector<uintptr_t> words;

  template <class T>
  void noteArgument(T argument) {
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(&argument);
#endif
    const size_t first = words.size();
    words.resize(first + (sizeof argument + sizeof(uintptr_t) - 1) / sizeof(uintptr_t));
    std::memcpy(&words[first], &argument, sizeof argument);
  }
};

cudaError_t launch(const cudaLaunchConfig_t& config, Kernel kernel);

}  // namespace qdot::simulator
