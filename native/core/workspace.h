#pragma once

#include <cstdint>
#include <optional>

namespace qdot {

// In the order of SLOTS in src/engine/iteration.ts.
enum class Slot : uint8_t { x, r, z, p, q, diagonal };
constexpr int kSlotCount = 6;

// A solver's vectors and its square matrix A, where one backend holds them, with the steps of its iteration.
// Every element and every dot product is rounded once, so all backends give the same bits. Elements are
// finite unless a step says that it overflowed. One thread uses it at a time.
class Workspace {
 public:
  // `withDot` asks a step for a dot product, which costs little while its vectors are at hand.
  struct Stepped {
    double rDotZ, rNorm;
  };

  virtual ~Workspace() = default;

  // Null writes zeros.
  virtual void write(Slot to, const double* from) = 0;
  virtual void read(Slot from, double* to) = 0;

  // q = A·p. Gives p·q, or nothing where a row overflows.
  virtual std::optional<double> multiply(bool withDot) = 0;
  // x += α·p, r −= α·q and z = r / diagonal, which uses up q. Where an element overflows, or one of x passes
  // `limit`, it gives nothing and leaves x as it was.
  virtual std::optional<Stepped> step(double alpha, double limit, bool withDot) = 0;
  // to = scale·v + w. Gives false where an element overflows.
  virtual bool addScaled(Slot to, double scale, Slot v, Slot w) = 0;
  // The quotients are finite.
  virtual void divide(Slot to, Slot from, double divisor) = 0;
  // Scales by the power of two that puts the largest magnitude in [1/2, 1), unless that is 0.
  virtual void rescale(Slot v) = 0;
  // These are infinite where they overflow.
  virtual double dot(Slot u, Slot v) = 0;
  virtual double norm(Slot v) = 0;
};

}  // namespace qdot
