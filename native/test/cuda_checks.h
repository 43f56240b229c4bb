#pragma once

// What the checks of cuda_test share.

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

#include "core/device_fault.h"
#include "core/reference.h"
#include "cuda/device_rows.h"
#include "cuda/device_search.h"
#include "cuda/device_session.h"
#include "cuda/device_sparse.h"
#include "test/simulator/simulator.h"

namespace qdot::test {

using simulator::counters;
using simulator::FaultKind;

// On a device of this size a chunk has 1,024 pairs, and up to 49,152 pairs of float64 can stay.
constexpr uint64_t kSmallMemory = 1 << 20;

inline void expect(bool holds, const std::string& failure) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", failure.c_str());
  std::_Exit(EXIT_FAILURE);
}

// One device with no self-test, which would refuse a faulty kernel before a check could name the fault.
struct BareDevice : Backend {
  std::unique_ptr<Session> open(Pairs pairs) override {
    return cuda::openSession(gpu, pairs, {gpu.chunkPairs, mayStay});
  }

  std::unique_ptr<RowSummer> hold(NarrowRows rows) override {
    return cuda::holdRows(gpu, rows, {gpu.chunkPairs, mayStay});
  }

  std::unique_ptr<SparseRows> holdSparse(const Elements& elements) override {
    return std::make_unique<cuda::DeviceSparseRows>(gpu, elements);
  }

  std::unique_ptr<CandidateSource> holdForSearch(SearchRows rows) override {
    return cuda::holdForSearch(gpu, rows, {gpu.chunkPairs, mayStay});
  }

  cuda::Gpu gpu{0};
  bool mayStay = true;
};

// Gives false after a DeviceFault.
inline bool finishes(const std::function<void()>& work) {
  try {
    work();
    return true;
  } catch (const DeviceFault&) {
    return false;
  }
}

// A profile and two sums.
class Request {
 public:
  explicit Request(uint64_t size) {
    for (uint64_t index = 0; index < 2 * size; index++) values_.push_back((index % 3 - 0.9) / (index + 1));
    const Vector x{reinterpret_cast<const std::byte*>(values_.data()), Dtype::float64};
    pairs_ = {x, x.from(size), size};
    profile_ = referenceProfile(pairs_);
    for (const BinCount& bin : profile_.bins) plan_.assign(bin.exponent, Precision(1 + (bin.exponent & 3)));
    addTerms(pairs_, plan_, sum_);
  }

  uint64_t bytes() const { return values_.size() * sizeof(double); }

  // False after a DeviceFault. A wrong value ends the test.
  bool runOn(Backend& backend) const {
    try {
      const auto session = backend.open(pairs_);
      expect(session->profile() == profile_, "wrong profile");
      for (int round = 0; round < 2; round++)
        expect(session->sum(plan_).value() == sum_.value(), "wrong sum");
      return true;
    } catch (const DeviceFault&) {
      return false;
    }
  }

 private:
  std::vector<double> values_;
  Pairs pairs_;
  Profile profile_;
  Plan plan_;
  ExactSum sum_;
};

// Gives whether the request made enough calls to meet the fault.
template <class Work>
bool survives(const Work& request, simulator::Fault fault) {
  simulator::reset({.memoryBytes = kSmallMemory, .seed = fault.after});
  const std::string where = " after fault " + std::to_string(static_cast<int>(fault.kind)) + " at call " +
                            std::to_string(fault.after);
  {
    BareDevice device;
    simulator::inject(fault);
    const bool finished = request.runOn(device);
    simulator::inject({fault.kind, 0, 0});
    if (counters().faults == 0) {
      expect(finished && fault.after > 0, "the fault never struck, or another did" + where);
      return false;
    }
    const bool lost = fault.kind == FaultKind::lostDevice;
    expect(device.gpu.device.usable() != lost, "the device's health is misjudged" + where);
    expect(request.runOn(device) != lost, "the next request ended wrongly" + where);
    if (lost) return true;
  }
  expect(counters().liveResources == 0, "a leak" + where);
  return true;
}

template <class Work>
void expectSurvival(const Work& request) {
  for (const FaultKind kind :
       {FaultKind::outOfMemory, FaultKind::failedLaunch, FaultKind::failedCall, FaultKind::lostDevice}) {
    for (uint64_t call = 0; survives(request, {kind, call});) call++;
  }
}

// In cuda_matrix_checks.cc.
void checkRows();
void checkRowTraffic();
void checkRowFaults();
void checkProducts();
void checkLateFault();

// In cuda_sparse_checks.cc.
void checkSparse();
void checkSparseTraffic();
void checkSparseFaults();

// In cuda_search_checks.cc.
void checkScans();
void checkThresholds();
void checkScanTraffic();
void checkScanFaults();

}  // namespace qdot::test
