// Holds the CUDA backend to the reference on the simulator.
//
// usage: cuda_test CHECK

#include <cfloat>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "core/device_fault.h"
#include "core/hard_cases.h"
#include "core/hard_rows.h"
#include "core/reference.h"
#include "core/self_test.h"
#include "cpu/instruction_sets.h"
#include "cuda/admission.h"
#include "cuda/cuda_backend.h"
#include "cuda/device_rows.h"
#include "cuda/device_session.h"
#include "test/sample_product.h"
#include "test/simulator/simulator.h"

namespace {

using namespace qdot;
using simulator::counters;
using simulator::FaultKind;

// On a device of this size a chunk has 1,024 pairs, and up to 49,152 pairs of float64 can stay.
constexpr uint64_t kSmallMemory = 1 << 20, kTooManyToStay = 50'001;

void expect(bool holds, const std::string& failure) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", failure.c_str());
  std::_Exit(EXIT_FAILURE);
}

void expectAgreement(Backend& backend, uint64_t cases, uint64_t maxSize) {
  const auto disagreement = firstDisagreement(backend, cases, maxSize);
  expect(!disagreement, disagreement.value_or(""));
}

// One device with no self-test, which would refuse a faulty kernel before a check could name the fault.
struct BareDevice : Backend {
  std::unique_ptr<Session> open(Pairs pairs) override {
    return cuda::openSession(gpu, pairs, {gpu.chunkPairs, mayStay});
  }

  std::unique_ptr<RowSummer> hold(NarrowRows rows) override {
    return cuda::holdRows(gpu, rows, {gpu.chunkPairs, mayStay});
  }

  cuda::Gpu gpu{0};
  bool mayStay = true;
};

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

void checkBits() {
  for (uint64_t seed = 1; seed <= 3; seed++) {
    simulator::reset({.memoryBytes = 64 * kSmallMemory, .seed = seed});
    BareDevice device;
    expectAgreement(device, seed == 1 ? 96 : 32, 7'000 * seed);
  }
}

void checkChunks() {
  simulator::reset({.memoryBytes = kSmallMemory});
  BareDevice device;
  expectAgreement(device, 16, 5'000);
  device.mayStay = false;
  expectAgreement(device, 16, 5'000);
}

// More callers than workspaces, with more vectors than can stay at once.
void checkConcurrency() {
  simulator::reset({.devices = 2, .memoryBytes = kSmallMemory * 4});
  const auto backend = cuda::startCuda();
  std::vector<std::future<bool>> callers;
  for (uint64_t caller = 1; caller <= 12; caller++) {
    callers.push_back(
        std::async(std::launch::async, [&, caller] { return Request(6'007 * caller).runOn(*backend); }));
  }
  for (auto& caller : callers) expect(caller.get(), "a concurrent request had a fault");
}

void checkTraffic() {
  simulator::reset({.memoryBytes = kSmallMemory});
  BareDevice device;
  const auto crossings = [&](const Request& request) {
    const uint64_t before = counters().bytesToDevice;
    expect(request.runOn(device), "a request had a fault");
    return (counters().bytesToDevice - before) / request.bytes();
  };
  const Request small(10'000), large(kTooManyToStay);
  expect(crossings(small) == 1, "vectors that fit did not cross the bus once");
  const uint64_t allocations = counters().allocations;
  expect(crossings(small) == 1 && crossings(large) == 3,
         "vectors that do not fit did not cross in each pass");
  expect(counters().allocations == allocations, "buffers were not reused");
  expect(counters().pageableBytes == 0, "a copy was not of pinned memory");
}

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

void checkFaults() { expectSurvival(Request(2'100)); }

// A fault during the self-test must neither escape nor admit the device.
void checkStart() {
  for (uint64_t call = 0; call < 40; call++) {
    simulator::reset({.memoryBytes = kSmallMemory});
    simulator::inject({FaultKind::lostDevice, call});
    const auto backend = cuda::startCuda();
    const cuda::Status status = backend->status();
    expect(status.state != cuda::State::available && !status.detail.empty(), "a lost device was admitted");
    expect(!Request(1).runOn(*backend), "a request ran with no device");
  }
  simulator::reset({});
}

// The greatest terms, of one sign and at the top of the window, with as many for each thread as it may get.
void checkAccumulators() {
  constexpr uint64_t kSize = 1 << 19;
  constexpr double kAllOnes = 2 - DBL_EPSILON;
  simulator::reset({});
  BareDevice device;
  for (const auto& [xValue, yValue] : {std::pair{kAllOnes, kAllOnes}, {DBL_MAX, -DBL_MAX}}) {
    std::vector<double> x(kSize, xValue), y(kSize, yValue);
    x[3] = DBL_TRUE_MIN;
    const Pairs pairs{{reinterpret_cast<const std::byte*>(x.data()), Dtype::float64},
                      {reinterpret_cast<const std::byte*>(y.data()), Dtype::float64},
                      kSize};
    const Profile profile = referenceProfile(pairs);
    const auto session = device.open(pairs);
    expect(session->profile() == profile, "wrong profile of equal pairs");
    // The narrow accumulator, then the wide one with and without a carry into the next binade.
    for (const auto& [top, rest] : {std::pair{Precision::half, Precision::single},
                                    {Precision::half, Precision::quad},
                                    {Precision::quad, Precision::quad}}) {
      Plan plan;
      plan.assign(profile.bins[0].exponent, top);
      plan.assign(profile.bins[1].exponent, rest);
      ExactSum expected;
      addTerms(pairs, plan, expected);
      expect(session->sum(plan).value() == expected.value(), "wrong sum of equal pairs");
    }
  }
}

void checkSelfTestDtypes() {
  std::set<std::pair<Dtype, Dtype>> summed;
  for (uint64_t number = 0; number < cuda::kSelfTestCases; number++) {
    const HardCase hardCase(number, cuda::kSelfTestMaxSize);
    const Pairs pairs = hardCase.pairs();
    const Profile profile = referenceProfile(pairs);
    if (profile.firstNonFinite == kAllFinite && !profile.bins.empty())
      summed.emplace(pairs.x.dtype, pairs.y.dtype);
  }
  expect(summed.size() == kDtypeCount * kDtypeCount,
         "the self-test sums only " + std::to_string(summed.size()) + " pairs of dtypes");
}

void checkRows() {
  for (const uint64_t memoryBytes : {kSmallMemory / 8, 64 * kSmallMemory}) {
    simulator::reset({.memoryBytes = memoryBytes});
    BareDevice device;
    for (const bool mayStay : {true, false}) {
      device.mayStay = mayStay;
      const auto disagreement = firstRowDisagreement(device, memoryBytes < kSmallMemory ? 1'001 : 70'001);
      expect(!disagreement, disagreement.value_or(""));
    }
  }
}

void checkRowTraffic() {
  simulator::reset({.memoryBytes = kSmallMemory});
  BareDevice device;
  // One such matrix fits in the half of the memory that matrices may keep. Two would fit in the pool.
  constexpr uint64_t kRows = 90, kColumns = 1'000, kBytes = 4 * kRows * kColumns;
  const HardRows rows(kRows, kColumns, Form::bits32);
  const auto bytesSent = [&](RowSummer& summer) {
    const uint64_t before = counters().bytesToDevice;
    expect(rows.areSummedBy(summer, 0), "wrong sums of rows");
    return counters().bytesToDevice - before;
  };
  constexpr uint64_t kXAndForms = 4 * kColumns + kRows;
  auto first = device.hold(rows.rows()), second = device.hold(rows.rows());
  expect(bytesSent(*first) == kBytes + kXAndForms && bytesSent(*first) == kXAndForms,
         "rows that fit did not cross the bus once");
  expect(bytesSent(*second) > kBytes && bytesSent(*second) > kBytes, "matrices kept more than their share");

  const Request request(16'000);
  const uint64_t before = counters().bytesToDevice;
  expect(request.runOn(device) && counters().bytesToDevice - before < 2 * request.bytes(),
         "matrices left vectors no room");
  first.reset();
  expect(bytesSent(*second) == kBytes + kXAndForms && bytesSent(*second) == kXAndForms,
         "a matrix did not take the room that another left");
  expect(counters().pageableBytes == 0, "a copy was not of pinned memory");
}

// Sums of two tiles' width. After a fault the same summer is asked again, and must be right if it answers.
struct RowRequest {
  bool runOn(BareDevice& device) const {
    device.mayStay = mayStay;
    const auto summer = device.hold(rows.rows());
    const auto answers = [&] {
      try {
        expect(rows.areSummedBy(*summer, 0), "wrong sums of rows");
        return true;
      } catch (const DeviceFault&) {
        return false;
      }
    };
    if (answers()) return true;
    answers();
    return false;
  }

  bool mayStay;
  HardRows rows{3, 1'100, Form::bits32};
};

void checkRowFaults() {
  for (const bool mayStay : {true, false}) expectSurvival(RowRequest{mayStay});
}

// Concurrent first products give the CPU's bits, and so do those after the matrix's device is lost.
void checkProducts() {
  simulator::reset({.devices = 2, .memoryBytes = kSmallMemory * 4});
  {
    const auto host = std::make_shared<cpu::CpuBackend>(*cpu::supportedInstructionSets()[0].kernels, 3);
    const auto backend = cuda::startCuda();
    SampleProduct product(host, 70, 301);
    const std::vector<uint64_t> expected = product.bitsOn(host);
    const auto answers = [&] {
      try {
        expect(product.bitsOn(backend) == expected, "a product does not have the CPU's bits");
        return true;
      } catch (const DeviceFault&) {
        return false;
      }
    };
    std::vector<std::future<bool>> callers(6);
    for (auto& caller : callers) caller = std::async(std::launch::async, answers);
    for (auto& caller : callers) expect(caller.get(), "a concurrent product had a fault");
    simulator::inject({FaultKind::lostDevice});
    expect(!answers() && answers(), "the matrix did not move to the sound device");
    simulator::inject({FaultKind::lostDevice});
    expect(!answers() && !answers(), "a product ran with no device");
  }
  simulator::reset({});
}

}  // namespace

int main(int, char** argv) {
  const std::map<std::string, void (*)()> checks{{"bits", checkBits},
                                                 {"chunks", checkChunks},
                                                 {"concurrency", checkConcurrency},
                                                 {"traffic", checkTraffic},
                                                 {"faults", checkFaults},
                                                 {"start", checkStart},
                                                 {"accumulators", checkAccumulators},
                                                 {"dtypes", checkSelfTestDtypes},
                                                 {"rows", checkRows},
                                                 {"rowTraffic", checkRowTraffic},
                                                 {"rowFaults", checkRowFaults},
                                                 {"products", checkProducts}};
  checks.at(argv[1])();
  expect(counters().liveResources == 0, "a leak");
  std::puts("passed");
}
