#include "cuda/device_test.h"

#include <algorithm>

#include "core/device_fault.h"
#include "core/self_test.h"
#include "cuda/device_rows.h"
#include "cuda/device_search.h"
#include "cuda/device_session.h"
#include "cuda/device_sparse.h"

namespace qdot::cuda {
namespace {

struct TestRound {
  const char* name;
  uint64_t cases, maxSize;
  Transfer transfer;
};

constexpr TestRound kTestRounds[] = {
    // On grids of several blocks.
    {"sent whole", kSelfTestCases, kSelfTestMaxSize, {1 << 14, true}},
    // Enough chunks for both staging buffers to be used again.
    {"sent in chunks that stay", 4, 3'000, {4 * kPairAlignment, true}},
    {"sent in chunks for each pass", 4, 3'000, {4 * kPairAlignment, false}},
};

class OneDevice final : public Backend {
 public:
  OneDevice(Gpu& gpu, Transfer transfer) : gpu_(gpu), transfer_(transfer) {
    transfer_.chunkPairs = std::min(transfer.chunkPairs, gpu.chunkPairs);
  }

  std::unique_ptr<RowSummer> hold(NarrowRows rows) override { return holdRows(gpu_, rows, transfer_); }

  std::unique_ptr<SparseRows> holdSparse(const Elements& elements) override {
    return std::make_unique<DeviceSparseRows>(gpu_, elements);
  }

  std::unique_ptr<CandidateSource> holdForSearch(SearchRows rows) override {
    return cuda::holdForSearch(gpu_, rows, transfer_);
  }

  std::unique_ptr<Session> open(Pairs pairs) override { return openSession(gpu_, pairs, transfer_); }

 private:
  Gpu& gpu_;
  Transfer transfer_;
};

}  // namespace

std::optional<std::string> selfTest(Gpu& gpu) {
  try {
    for (const TestRound& round : kTestRounds) {
      OneDevice backend(gpu, round.transfer);
      auto disagreement = firstDisagreement(backend, round.cases, round.maxSize);
      if (!disagreement) disagreement = firstRowDisagreement(backend, round.maxSize / 2);
      if (!disagreement) disagreement = firstScanDisagreement(backend);
      // A sparse matrix has only one way to a device.
      if (!disagreement && &round == kTestRounds) disagreement = firstSparseDisagreement(backend);
      if (disagreement) {
        gpu.device.retire(*disagreement + ", " + round.name);
        break;
      }
    }
  } catch (const DeviceBusy& busy) {
    return std::string("it was too full or too busy for the self-test: ") + busy.what();
  } catch (const DeviceFault& fault) {
    gpu.device.retire(std::string("the self-test was cut short by ") + fault.what());
  }
  return std::nullopt;
}

}  // namespace qdot::cuda
