#pragma once

// What a device offers for sparse products and for solvers.

#include <cstddef>
#include <memory>

#include "core/workspace.h"

namespace qdot {

class Session;

// Finite float64 at any alignment. With a b, a row's value is bScale·b − A·x, and otherwise A·x.
struct Operands {
  const std::byte* x;
  const std::byte* b = nullptr;
  double bScale = 1;
};

// One element of each for every row, as in core/enclosure.h. A `high` is the row's correctly rounded value,
// which is 0 or at least 2^-1006, or else it is NaN. The other two are both null or both given.
struct RowEnclosures {
  double* highs;
  double *lows = nullptr, *errors = nullptr;
};

// A workspace whose vectors the host cannot read in place.
class DeviceWorkspace : public Workspace {
 public:
  // The session must end before the next step.
  virtual std::unique_ptr<Session> open(Slot u, Slot v) = 0;
};

// A matrix's entries, which go to a device at their first use and stay there. It is safe to use from many
// threads. Work throws DeviceFault where the device fails or has no room. Destroying either class makes no
// call to the device.
class SparseRows {
 public:
  virtual ~SparseRows() = default;
  virtual void enclose(const Operands& operands, const RowEnclosures& sums) = 0;
  // For a square matrix, which must outlive it.
  virtual std::unique_ptr<DeviceWorkspace> openWorkspace() = 0;
};

}  // namespace qdot
