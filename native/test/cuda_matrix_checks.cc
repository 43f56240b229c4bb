#include <functional>
#include <future>
#include <utility>

#include "core/hard_rows.h"
#include "core/self_test.h"
#include "cpu/instruction_sets.h"
#include "test/cuda_checks.h"
#include "test/sample_product.h"

namespace qdot::test {
namespace {

std::shared_ptr<cpu::CpuBackend> startHost() {
  return std::make_shared<cpu::CpuBackend>(cpu::supportedInstructionSets()[0].set, 3);
}

}  // namespace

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
  const HardRows rows(kRows, kColumns, Width::bits32);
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
      return finishes([&] { expect(rows.areSummedBy(*summer, 0), "wrong sums of rows"); });
    };
    if (answers()) return true;
    answers();
    return false;
  }

  bool mayStay;
  HardRows rows{3, 1'100, Width::bits32};
};

void checkRowFaults() {
  for (const bool mayStay : {true, false}) expectSurvival(RowRequest{mayStay});
}

// Concurrent first products give the CPU's bits, and so do those after the matrix's device is lost.
void checkProducts() {
  simulator::reset({.devices = 2, .memoryBytes = kSmallMemory * 4});
  {
    const auto host = startHost();
    const auto backend = cuda::startCuda();
    SampleProduct product(host, 70, 301);
    const std::vector<uint64_t> expected = product.bitsOn(host);
    const auto answers = [&] {
      return finishes(
          [&] { expect(product.bitsOn(backend) == expected, "a product does not have the CPU's bits"); });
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

// A product faults after the matrix has moved, and must not make it move again.
void checkLateFault() {
  struct FaultySummer : RowSummer {
    uint64_t batchRows() const override { return 1; }
    void sum(Digits, uint64_t, uint64_t, const Width*, DigitSums*) override {
      if (const auto work = std::exchange(meanwhile, nullptr)) work();
      throw DeviceFault("lost");
    }
    std::function<void()> meanwhile;
  };
  struct FaultyAtFirst : BareDevice {
    std::unique_ptr<RowSummer> hold(NarrowRows rows) override {
      return holds++ == 0 ? std::move(first) : BareDevice::hold(rows);
    }
    std::unique_ptr<FaultySummer> first = std::make_unique<FaultySummer>();
    int holds = 0;
  };
  simulator::reset({.memoryBytes = kSmallMemory});
  const auto backend = std::make_shared<FaultyAtFirst>();
  SampleProduct product(startHost(), 3, 64);
  const auto answers = [&] { return finishes([&] { product.bitsOn(backend); }); };
  backend->first->meanwhile = [&] { expect(!answers() && answers(), "the matrix did not move"); };
  expect(!answers() && answers() && backend->holds == 2, "a late fault made the matrix move again");
}

}  // namespace qdot::test
