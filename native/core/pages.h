#pragma once

#include <cstddef>

namespace qdot {

// Maps fresh zero pages, anywhere or over those at `at`. Gives null on failure.
void* mapZeros(void* at, size_t bytes);

// Zeroed memory straight from the system, which gets it back at once.
class Pages {
 public:
  // Throws std::bad_alloc.
  explicit Pages(size_t bytes);
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;
  ~Pages();

  std::byte* data() const { return data_; }

 private:
  std::byte* const data_;
  const size_t bytes_;
};

}  // namespace qdot
