// Holds the CUDA backend to the reference on the simulator.
//
// usage: cuda_test CHECK

#include <cfloat>
#include <chrono>
#include <cstdio>
#include <deque>
#include <future>
#include <map>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "core/hard_cases.h"
#include "core/reference.h"
#include "core/self_test.h"
#include "cuda/cuda_backend.h"
#include "cuda/device_test.h"
#include "test/cuda_checks.h"
#include "test/simulator/simulator.h"

namespace {

using namespace qdot;
using namespace qdot::test;
using namespace std::chrono_literals;

// Of float64, on a device of kSmallMemory.
constexpr uint64_t kTooManyToStay = 50'001;

void expectAgreement(Backend& backend, uint64_t cases, uint64_t maxSize) {
  const auto disagreement = firstDisagreement(backend, cases, maxSize);
  expect(!disagreement, disagreement.value_or(""));
}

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
  expect(counters().spinningWaits == 0, "a thread spun while it waited for the device");
}

void checkFaults() { expectSurvival(Request(2'100)); }

// Rows of every pair of dtypes and every kind of plan, of which some are empty or longer than a chunk.
struct Batch {
  Batch(uint64_t count, uint64_t maxSize) {
    for (uint64_t number = 0; number < count; number++) {
      const HardCase& hardCase = cases.emplace_back(number, maxSize);
      const Profile profile = referenceProfile(hardCase.pairs());
      if (profile.firstNonFinite != kAllFinite) continue;
      for (const Plan& plan : hardCase.plans(profile)) rows.push_back({hardCase.pairs(), plan});
    }
  }

  bool runOn(BareDevice& device) const {
    return finishes([&] {
      const std::vector<ExactSum> sums = cuda::sumEach(device.gpu, rows);
      for (size_t row = 0; row < rows.size(); row++) {
        ExactSum expected;
        addTerms(rows[row].pairs, rows[row].plan, expected);
        expect(sums.at(row).value() == expected.value(), "wrong sum of a row in a batch");
      }
    });
  }

  std::deque<HardCase> cases;
  std::vector<PlannedPairs> rows;
};

void checkBatches() {
  for (const uint64_t memoryBytes : {kSmallMemory, 1024 * kSmallMemory}) {
    simulator::reset({.memoryBytes = memoryBytes});
    BareDevice device;
    expect(Batch(24, 1'500).runOn(device), "a batch had a fault");
    expect(memoryBytes == kSmallMemory || counters().copies == 2, "rows did not cross the bus together");
  }
  Batch few(8, 200);
  few.rows.erase(few.rows.begin(), few.rows.end() - 3);
  expectSurvival(few);
}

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

cuda::State stateAfterRetries(const cuda::CudaBackend& backend) {
  for (int tick = 0; tick < 60'000 && backend.status().state == cuda::State::deviceBusy; tick++)
    std::this_thread::sleep_for(1ms);
  return backend.status().state;
}

// A device that is full or busy at the start serves nothing until a later self-test has judged it.
void checkBusyStart() {
  constexpr uint64_t kAlways = UINT64_MAX;
  for (const auto& [fault, isCorrupt] :
       {std::pair{simulator::Fault{FaultKind::outOfMemory, 3, kAlways}, false},
        {{FaultKind::busyDevice, 0, kAlways}, false},
        {{FaultKind::notReady, 0, kAlways}, false},
        {{FaultKind::notReady, 1, kAlways}, false},
        {{FaultKind::busyDevice, 0, kAlways}, true}}) {
    simulator::reset({.memoryBytes = 16 * kSmallMemory, .corruptDevices = isCorrupt});
    simulator::inject(fault);
    {
      const auto backend = cuda::startCuda(1ms);
      while (counters().faults < 6) std::this_thread::sleep_for(1ms);
      expect(backend->status().state == cuda::State::deviceBusy, "a busy device was not called busy");
      expect(!Request(1).runOn(*backend), "a request ran on a device that is not tested");
      simulator::inject({fault.kind, 0, 0});
      expect(
          stateAfterRetries(*backend) == (isCorrupt ? cuda::State::failedSelfTest : cuda::State::available),
          "a device that became free was misjudged");
      expect(Request(1).runOn(*backend) != isCorrupt, "the request after the retry ended wrongly");
    }
    expect(isCorrupt || counters().liveResources == 0, "the retries leaked");
  }
  // Ending the backend does not wait for its next retry.
  simulator::reset({});
  simulator::inject({FaultKind::busyDevice, 0, kAlways});
  expect(cuda::startCuda(24h)->status().state == cuda::State::deviceBusy,
         "a busy device was not called busy");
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
    // First the kernel for 24 bits, then the one for the full width, with and without a carry into the next
    // binade.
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

}  // namespace

int main(int, char** argv) {
  const std::map<std::string, void (*)()> checks{{"bits", checkBits},
                                                 {"chunks", checkChunks},
                                                 {"concurrency", checkConcurrency},
                                                 {"traffic", checkTraffic},
                                                 {"faults", checkFaults},
                                                 {"batches", checkBatches},
                                                 {"start", checkStart},
                                                 {"busyStart", checkBusyStart},
                                                 {"accumulators", checkAccumulators},
                                                 {"dtypes", checkSelfTestDtypes},
                                                 {"rows", checkRows},
                                                 {"rowTraffic", checkRowTraffic},
                                                 {"rowFaults", checkRowFaults},
                                                 {"products", checkProducts},
                                                 {"sparse", checkSparse},
                                                 {"sparseTraffic", checkSparseTraffic},
                                                 {"sparseFaults", checkSparseFaults},
                                                 {"scans", checkScans},
                                                 {"thresholds", checkThresholds},
                                                 {"scanTraffic", checkScanTraffic},
                                                 {"scanFaults", checkScanFaults},
                                                 {"lateFault", checkLateFault}};
  checks.at(argv[1])();
  expect(counters().liveResources == 0, "a leak");
  std::puts("passed");
}
