#include "cpu/cpu_backend.h"

#include <algorithm>

#include "cpu/cpu_session.h"

namespace qdot::cpu {
namespace {

class CpuRowSummer final : public RowSummer {
 public:
  CpuRowSummer(const Kernels& kernels, NarrowRows rows) : kernels_(kernels), rows_(rows) {}

  // Few enough that the prefetched rows keep memory busy while a batch is planned and certified.
  uint64_t batchRows() const override { return std::max<uint64_t>(2048 / rows_.stride, 1); }

  void sum(Digits x, uint64_t firstRow, uint64_t count, const Width* widths, DigitSums* sums) override {
    kernels_.sumRows(rows_, x, firstRow, count, widths, sums);
  }

 private:
  const Kernels& kernels_;
  const NarrowRows rows_;
};

constexpr KernelBuilds<Kernels> kBuilds{
    .portable = &kPortableKernels,
    .avx2 = QDOT_ON_X86(kAvx2Kernels),
    .avx512 = QDOT_ON_X86(kAvx512Kernels),
};

}  // namespace

CpuBackend::CpuBackend(InstructionSet instructionSet, unsigned threads)
    : instructionSet_(instructionSet), kernels_(kBuilds.bestFor(instructionSet)), pool_(threads) {}

std::unique_ptr<Session> CpuBackend::open(Pairs pairs) {
  return std::make_unique<CpuSession>(kernels_, pool_, pairs);
}

std::unique_ptr<RowSummer> CpuBackend::hold(NarrowRows rows) {
  return std::make_unique<CpuRowSummer>(kernels_, rows);
}

}  // namespace qdot::cpu
