#pragma once

// The paper's two methods, on any backend's workspace. Each has two halves, which begin with a dot product.
// Under `exact` the workspace gives those, and many iterations run in one call. Otherwise a call runs one
// half, with the value that the caller's own selection gives. When to stop is the caller's affair.

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "core/workspace.h"
#include "cpu/deadline.h"

namespace qdot::solver {

// In the order of PAUSES in src/engine/iteration.ts.
enum class Pause : uint8_t {
  // The deadline has passed, there is no room for another norm, or the caller's next dot product is needed.
  turnOver,
  // The updated residual has met its target.
  look,
  // After these two, only `start` goes on.
  breakdown,
  overflow,
};

struct Turn {
  // The next dot product, unless the selection is `exact`.
  std::optional<double> dot;
  // The target is the greater of the absolute one and the relative one times |value|.
  double absoluteTarget, relativeTarget;
  Deadline deadline;
  // Gets the norm of each step's residual.
  std::span<double> norms;
};

struct TurnOutcome {
  Pause pause;
  uint64_t steps;
  // The power method's, at its last step.
  double value;
};

class Iteration {
 public:
  Iteration(Workspace& workspace, bool isExact) : vectors_(workspace), isExact_(isExact) {}
  virtual ~Iteration() = default;

  // Starts, or starts again. Gives the norm of r where there is one, or nothing after an overflow.
  virtual std::optional<double> start(const double* x, const double* r) = 0;
  TurnOutcome advance(Turn turn);
  // The iterate of the last whole step.
  virtual void read(double* x) = 0;

  std::pair<Slot, Slot> nextPair() const { return {nextDot_.u, nextDot_.v}; }

 protected:
  // Each gives nothing unless it fails. The first half leaves p·q as the next dot product.
  virtual std::optional<Pause> firstHalf(double dot) = 0;
  virtual std::optional<Pause> secondHalf(double pDotQ) = 0;

  Workspace& vectors_;
  const bool isExact_;
  struct {
    Slot u, v;
    // Under `exact`.
    double value;
  } nextDot_{};
  double residualNorm_ = 0, value_ = 0;
};

// z is r over `divisors`, which must outlive it. No element of x may pass `limit`.
std::unique_ptr<Iteration> conjugateGradient(Workspace& workspace, bool isExact, const double* divisors,
                                             double limit);
// Its first step only normalises x and gives its value.
std::unique_ptr<Iteration> powerMethod(Workspace& workspace, bool isExact);

}  // namespace qdot::solver
