#include "core/pages.h"

#include <sys/mman.h>

#include <new>

namespace qdot {

void* mapZeros(void* at, size_t bytes) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (at ? MAP_FIXED : 0);
  void* data = mmap(at, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (data == MAP_FAILED) return nullptr;
#ifdef MADV_HUGEPAGE
  // One page fault for 2 MB instead of 512. Only a hint, so its failure does not matter.
  madvise(data, bytes, MADV_HUGEPAGE);
#endif
  return data;
}

Pages::Pages(size_t bytes)
    : data_(bytes ? static_cast<std::byte*>(mapZeros(nullptr, bytes)) : nullptr), bytes_(bytes) {
  if (bytes && !data_) throw std::bad_alloc();
}

Pages::~Pages() {
  if (data_) munmap(data_, bytes_);
}

}  // namespace qdot
