#pragma once

#include "core/workspace.h"
#include "sparse/product.h"

namespace qdot::solver {

class HostWorkspace final : public Workspace {
 public:
  // `room` holds kSlotCount vectors, and must outlive this.
  HostWorkspace(sparse::Multiplier multiplier, double* room);

  // A step may move a slot within the room.
  double* operator[](Slot slot) const { return slots_[static_cast<int>(slot)]; }

  void write(Slot to, const double* from) override;
  void read(Slot from, double* to) override;
  std::optional<double> multiply(bool withDot) override;
  std::optional<Stepped> step(double alpha, double limit, bool withDot) override;
  bool addScaled(Slot to, double scale, Slot v, Slot w) override;
  void divide(Slot to, Slot from, double divisor) override;
  void rescale(Slot v) override;
  double dot(Slot u, Slot v) override;
  double norm(Slot v) override;

 private:
  Enclosure enclose(Slot u, Slot v, uint64_t first, uint64_t end) const;

  const sparse::Multiplier multiplier_;
  cpu::CpuBackend& host_;
  const uint64_t size_;
  double* slots_[kSlotCount];
};

}  // namespace qdot::solver
