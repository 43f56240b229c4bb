// Holds every instruction set to the reference, without Node, so that it can run under qemu and sanitizers.
// Prints a digest of sums, products and solves for each, to be compared between machines.
//
// usage: cpu_test CASES

#include <cfenv>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <vector>

#include "core/hard_cases.h"
#include "core/self_test.h"
#include "cpu/cpu_backend.h"
#include "cpu/instruction_sets.h"
#include "test/dense_checks.h"
#include "test/rounding_checks.h"
#include "test/sample_product.h"
#include "test/sparse_checks.h"

namespace {

using namespace qdot;

constexpr uint64_t kFewBlocks = 2'000;
constexpr uint64_t kManyChunks = 100'000;

uint64_t digest(const std::shared_ptr<cpu::CpuBackend>& backend, uint64_t cases,
                const std::vector<uint64_t>& rowWords) {
  uint64_t hash = 0;
  const auto mix = [&](uint64_t word) { hash = (hash ^ word ^ hash >> 29) * 0x9e3779b97f4a7c15; };
  for (uint64_t number = 0; number < cases; number++) {
    const HardCase hardCase(number, kFewBlocks);
    const auto session = backend->open(hardCase.pairs());
    for (const Plan& plan : hardCase.plans(session->profile())) {
      const Dyadic sum = session->sum(plan).value();
      for (const uint64_t word : sum.words) mix(word);
      mix(2 * sum.exponent + sum.negative);
    }
  }
  for (const uint64_t word : SampleProduct(backend, 300, 131).bitsOn(backend)) mix(word);
  for (const uint64_t word : rowWords) mix(word);
  return hash;
}

std::optional<std::string> check(const std::shared_ptr<cpu::CpuBackend>& cpu, uint64_t cases,
                                 std::vector<uint64_t>& rowWords) {
  Backend& backend = *cpu;
  if (auto fault = firstWrongRounding(cpu, cases, kFewBlocks, rowWords)) return fault;
  if (auto fault = firstWrongRounding(cpu, 2, kManyChunks, rowWords)) return fault;
  if (auto fault = firstWrongDenseValue(cpu)) return fault;
  if (auto fault = firstWrongSparseRow(cpu, rowWords)) return fault;
  if (auto fault = firstDisagreement(backend, cases, kFewBlocks)) return fault;
  if (auto fault = firstRowDisagreement(backend, kManyChunks + 1)) return fault;

  std::fesetround(FE_UPWARD);
  auto faultRoundingUp = firstDisagreement(backend, cases / 10, kFewBlocks);
  if (!faultRoundingUp) faultRoundingUp = firstWrongRounding(cpu, cases / 10, kFewBlocks, rowWords);
  std::fesetround(FE_TONEAREST);
  if (faultRoundingUp) return *faultRoundingUp + " while the caller rounds upward";

  std::vector<std::future<std::optional<std::string>>> callers;
  for (int caller = 0; caller < 3; caller++) {
    callers.push_back(
        std::async(std::launch::async, [&] { return firstDisagreement(backend, 8, kManyChunks); }));
  }
  for (auto& caller : callers) {
    if (auto fault = caller.get()) return *fault + " among concurrent callers";
  }
  return std::nullopt;
}

}  // namespace

int main(int argc, char** argv) {
  const uint64_t cases = argc > 1 ? std::strtoull(argv[1], nullptr, 10) : 1000;
  for (const auto& set : cpu::supportedInstructionSets()) {
    // Only the search has kernels for an extension.
    if (!set.extension.empty()) continue;
    const auto backend = std::make_shared<cpu::CpuBackend>(set.set, 3);
    std::vector<uint64_t> rowWords;
    if (const auto fault = check(backend, cases, rowWords)) {
      std::fprintf(stderr, "%s: %s\n", set.name.c_str(), fault->c_str());
      return EXIT_FAILURE;
    }
    std::printf("%s %016" PRIx64 "\n", set.name.c_str(), digest(backend, cases, rowWords));
  }
}
