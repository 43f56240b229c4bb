#include "solver/iteration.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qdot::solver {
namespace {

using enum Slot;

bool isPositive(double number) { return number > 0 && std::isfinite(number); }

class ConjugateGradient final : public Iteration {
 public:
  ConjugateGradient(Workspace& workspace, bool isExact, const double* divisors, double limit)
      : Iteration(workspace, isExact), divisors_(divisors), limit_(limit) {}

  // A start is a step of length 0, which gives z and ρ.
  std::optional<double> start(const double* firstX, const double* firstR) override {
    vectors_.write(diagonal, divisors_);
    vectors_.write(x, firstX);
    vectors_.write(r, firstR);
    vectors_.write(p, nullptr);
    vectors_.write(q, nullptr);
    rho_ = HUGE_VAL;
    if (step(0)) return {};
    return residualNorm_;
  }

  void read(double* to) override { vectors_.read(x, to); }

 private:
  std::optional<Pause> firstHalf(double rho) override {
    if (!isPositive(rho)) return Pause::breakdown;
    if (!vectors_.addScaled(p, rho / std::exchange(rho_, rho), p, z)) return Pause::overflow;
    const auto pDotQ = vectors_.multiply(isExact_);
    if (!pDotQ) return Pause::overflow;
    nextDot_ = {p, q, *pDotQ};
    return {};
  }

  std::optional<Pause> secondHalf(double pDotQ) override {
    return isPositive(pDotQ) ? step(rho_ / pDotQ) : Pause::breakdown;
  }

  std::optional<Pause> step(double alpha) {
    const auto stepped = vectors_.step(alpha, limit_, isExact_);
    if (!stepped) return Pause::overflow;
    residualNorm_ = stepped->rNorm;
    nextDot_ = {r, z, stepped->rDotZ};
    return {};
  }

  const double* const divisors_;
  const double limit_;
  double rho_ = 0;
};

// The contract's x is in p, and its y in q.
class PowerMethod final : public Iteration {
 public:
  using Iteration::Iteration;

  std::optional<double> start(const double* firstX, const double*) override {
    vectors_.write(q, firstX);
    vectors_.write(p, firstX);
    prepareUnit();
    return 0;
  }

  void read(double* to) override { vectors_.read(p, to); }

 private:
  std::optional<Pause> firstHalf(double squares) override {
    if (!isPositive(squares)) return Pause::breakdown;
    vectors_.divide(p, q, std::sqrt(squares));
    const auto pDotQ = vectors_.multiply(isExact_);
    if (!pDotQ) return Pause::overflow;
    nextDot_ = {p, q, *pDotQ};
    return {};
  }

  std::optional<Pause> secondHalf(double value) override {
    if (!std::isfinite(value) || !vectors_.addScaled(r, -value, p, q)) return Pause::overflow;
    value_ = value;
    residualNorm_ = vectors_.norm(r);
    prepareUnit();
    return {};
  }

  void prepareUnit() {
    vectors_.rescale(q);
    nextDot_ = {q, q, isExact_ ? vectors_.dot(q, q) : 0};
  }
};

}  // namespace

TurnOutcome Iteration::advance(Turn turn) {
  uint64_t steps = 0;
  const auto pausing = [&](Pause pause) { return TurnOutcome{pause, steps, value_}; };
  do {
    const double dot = turn.dot.value_or(nextDot_.value);
    const bool endsStep = nextDot_.u == p;
    if (const auto failure = endsStep ? secondHalf(dot) : firstHalf(dot)) return pausing(*failure);
    if (!endsStep) continue;
    turn.norms[steps++] = residualNorm_;
    if (residualNorm_ <= std::max(turn.absoluteTarget, turn.relativeTarget * std::abs(value_)))
      return pausing(Pause::look);
    if (steps == turn.norms.size() || hasPassed(turn.deadline)) break;
  } while (isExact_);
  return pausing(Pause::turnOver);
}

std::unique_ptr<Iteration> conjugateGradient(Workspace& workspace, bool isExact, const double* divisors,
                                             double limit) {
  return std::make_unique<ConjugateGradient>(workspace, isExact, divisors, limit);
}

std::unique_ptr<Iteration> powerMethod(Workspace& workspace, bool isExact) {
  return std::make_unique<PowerMethod>(workspace, isExact);
}

}  // namespace qdot::solver
