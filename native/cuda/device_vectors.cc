#include "cuda/device_vectors.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "core/norm.h"
#include "core/rounding.h"
#include "cuda/device_pairs.h"
#include "cuda/device_session.h"
#include "cuda/pass.h"

namespace qdot::cuda {
namespace {

using enum Slot;

int indexOf(Slot slot) { return static_cast<int>(slot); }

// It is infinite if an element was not finite.
double largestOf(const StepTotals& totals) {
  const auto largest = std::bit_cast<double>(totals.largest);
  return std::isnan(largest) ? HUGE_VAL : largest;
}

class DeviceVectors final : public DeviceWorkspace {
 public:
  DeviceVectors(Gpu& gpu, const DeviceSlices& matrix, uint64_t size, BufferPool::Lease room)
      : gpu_(gpu), matrix_(matrix), size_(size), room_(std::move(room)) {
    double* next = room_->data<double>();
    for (double*& slot : slots_) slot = std::exchange(next, next + padded(size));
    openPlaces_ = reinterpret_cast<uint32_t*>(next);
    // The sum kernel reads the padding, which no step writes.
    Pass pass(gpu_);
    pass.stream.zero(room_->data(), vectorBytesFor(size));
    pass.finish();
  }

  void write(Slot to, const double* from) override {
    Pass pass(gpu_);
    if (from)
      pass.workspace->upload(at(to), from, size_ * sizeof(double), gpu_.chunkBytes());
    else
      pass.stream.zero(at(to), size_ * sizeof(double));
    pass.finish();
  }

  void read(Slot from, double* to) override {
    Pass(gpu_).download(to, at(from), size_ * sizeof(double));
    // As on the host, this turns −0 into 0.
    std::transform(to, to + size_, to, [](double element) { return element + 0.0; });
  }

  std::optional<double> multiply(bool withDot) override {
    const StepTotals totals = run([&](Pass& pass) {
      const OpenRows open{openPlaces_, &pass.device->step};
      gpu_.device.check(launchSlices(pass.grid(), matrix_, {vectorAt(p).data}, {at(q)}, open),
                        "the sparse kernel's launch");
      gpu_.device.check(launchOpenRows(pass.grid(), matrix_, at(p), at(q), open), "the open rows' launch");
      if (withDot) queueDot(pass, 0, p, q);
    });
    if (std::isinf(largestOf(totals))) return {};
    return roundToFloat64(sumOf(totals, 0, p, q)).value;
  }

  std::optional<Stepped> step(double alpha, double limit, bool withDot) override {
    const StepTotals totals = run([&](Pass& pass) {
      queueEach(pass, Step{at(x), at(p), at(diagonal), at(r), at(z), at(q), alpha});
      if (withDot) queueDot(pass, 0, r, z);
      queueDot(pass, 1, r, r);
    });
    if (largestOf(totals) > limit) return {};
    std::swap(slots_[indexOf(x)], slots_[indexOf(q)]);
    return Stepped{roundToFloat64(sumOf(totals, 0, r, z)).value,
                   normOfSquares(sumOf(totals, 1, r, r)).value()};
  }

  bool addScaled(Slot to, double scale, Slot v, Slot w) override {
    return std::isfinite(applyToEach(AddScaled{at(to), scale, at(v), at(w)}));
  }

  void divide(Slot to, Slot from, double divisor) override { applyToEach(Divide{at(to), at(from), divisor}); }

  void rescale(Slot v) override {
    int exponent;
    std::frexp(applyToEach(Rescale{at(v), 1, 1}), &exponent);
    // Only a power beyond float64 takes two factors, and scaling up rounds nothing.
    const int first = std::min(-exponent, 1023);
    applyToEach(Rescale{at(v), std::ldexp(1, first), std::ldexp(1, -exponent - first)});
  }

  double dot(Slot u, Slot v) override { return roundToFloat64(exactDot(u, v)).value; }
  double norm(Slot v) override { return normOfSquares(exactDot(v, v)).value(); }

  std::unique_ptr<Session> open(Slot u, Slot v) override { return openResidentSession(gpu_, pairsOf(u, v)); }

 private:
  double* at(Slot slot) const { return slots_[indexOf(slot)]; }
  Vector vectorAt(Slot slot) const { return {reinterpret_cast<const std::byte*>(at(slot)), Dtype::float64}; }
  Pairs pairsOf(Slot u, Slot v) const { return {vectorAt(u), vectorAt(v), padded(size_)}; }

  // Waits once, for all that `queue` launches.
  template <class Queue>
  StepTotals run(Queue queue) {
    Pass pass(gpu_);
    return pass.total(&PassData::step, [&] { queue(pass); });
  }

  template <class Operation>
  void queueEach(Pass& pass, const Operation& operation) {
    gpu_.device.check(launchEach(pass.grid(), operation, size_, &pass.device->step), "a step's launch");
  }

  // Gives the largest magnitude that was written.
  template <class Operation>
  double applyToEach(const Operation& operation) {
    return largestOf(run([&](Pass& pass) { queueEach(pass, operation); }));
  }

  void queueDot(Pass& pass, int which, Slot u, Slot v) {
    // The sum may have grown since the last step.
    constexpr int kHeadroom = 4;
    const int top =
        std::clamp(lastBins_[indexOf(u)][indexOf(v)] + kHeadroom, kLowestBin + kWindowBins, kHighestBin);
    const Launch launch{pairsOf(u, v), gpu_.device.multiprocessors(), pass.stream.handle()};
    gpu_.device.check(
        launchSum(launch, {nullptr, Precision::quad, top - kWindowBins + 1}, &pass.device->step.dots[which]),
        "the sum kernel's launch");
  }

  // It is 0 where no dot product was queued.
  Dyadic sumOf(const StepTotals& totals, int which, Slot u, Slot v) {
    Dyadic sum = toSum(totals.dots[which]).value();
    if (const int words = static_cast<int>(sum.words.size()))
      lastBins_[indexOf(u)][indexOf(v)] = sum.exponent + 64 * words - 1 - leadingZeros(sum.words.back());
    return sum;
  }

  Dyadic exactDot(Slot u, Slot v) {
    return sumOf(run([&](Pass& pass) { queueDot(pass, 0, u, v); }), 0, u, v);
  }

  Gpu& gpu_;
  const DeviceSlices matrix_;
  const uint64_t size_;
  const BufferPool::Lease room_;
  double* slots_[kSlotCount];
  uint32_t* openPlaces_;
  // The exponent of each pair's last dot product. It places the sum kernel's window, and so bears on speed
  // alone.
  int lastBins_[kSlotCount][kSlotCount] = {};
};

}  // namespace

size_t vectorBytesFor(uint64_t size) {
  return padded(size) * (kSlotCount * sizeof(double) + sizeof(uint32_t));
}

std::unique_ptr<DeviceWorkspace> openVectors(Gpu& gpu, const DeviceSlices& matrix, uint64_t size,
                                             BufferPool::Lease room) {
  return std::make_unique<DeviceVectors>(gpu, matrix, size, std::move(room));
}

}  // namespace qdot::cuda
