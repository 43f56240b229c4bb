#pragma once

// A matrix in memory: its elements, and the forms that have been derived from them. To add a form, derive a
// class from Form and name it in addon/forms.cc.

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "core/matrix_elements.h"
#include "cpu/cpu_backend.h"
#include "cpu/deadline.h"

namespace qdot::matrix {

// Something derived from finite elements, which never changes once it is built. Making one is cheap, since
// the elements are first read in `build`. Safe to use from many threads.
class Form {
 public:
  virtual ~Form() = default;

  bool isBuilt() const { return isBuilt_; }

  // Works until the deadline, or a little longer. Call it until it gives true.
  bool build(Deadline deadline) {
    const std::lock_guard lock(building_);
    if (!isBuilt_) isBuilt_ = buildMore(deadline);
    return isBuilt_;
  }

 private:
  // Goes on where the last call stopped, and gives whether the form is whole.
  virtual bool buildMore(Deadline deadline) = 0;

  std::mutex building_;
  std::atomic<bool> isBuilt_{false};
};

struct Matrix {
  // The index of the first element that is not finite. A matrix that has one must not be used.
  std::optional<uint64_t> firstNonFinite() const;

  // Whether a sparse matrix is as Elements describes. No other must be used, since its indices are trusted.
  bool isCanonical() const;

  // Gives null unless that form is built, and of that class.
  template <class Kind>
  std::shared_ptr<Kind> builtForm(const std::string& name) const {
    const auto found = forms.find(name);
    if (found == forms.end() || !found->second->isBuilt()) return nullptr;
    return std::dynamic_pointer_cast<Kind>(found->second);
  }

  std::shared_ptr<cpu::CpuBackend> host;
  Elements elements;
  // One thread at a time uses this map. Work shares the forms that it reads, so any may be erased meanwhile.
  std::map<std::string, std::shared_ptr<Form>> forms = {};
};

}  // namespace qdot::matrix
