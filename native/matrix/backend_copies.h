#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "core/backend.h"

namespace qdot::matrix {

// A form as each backend holds it, from its first use there until the form goes. Safe to use from many
// threads.
template <class Copy>
class BackendCopies {
 public:
  template <class Make>
  std::shared_ptr<Copy> on(const std::shared_ptr<Backend>& backend, Make make) {
    const std::lock_guard lock(mutex_);
    auto& copy = copies_[backend];
    if (!copy) copy = make();
    return copy;
  }

  // Call it when the copy's device has failed, so that the next use may find a sound one. A copy that other
  // work has made since then stays.
  void forget(const std::shared_ptr<Copy>& copy) {
    const std::lock_guard lock(mutex_);
    std::erase_if(copies_, [&](const auto& held) { return held.second == copy; });
  }

 private:
  std::mutex mutex_;
  std::map<std::shared_ptr<Backend>, std::shared_ptr<Copy>> copies_;
};

}  // namespace qdot::matrix
