#pragma once

// The one table of instruction sets. A folder with kernels of its own builds them with `add_kernels` from
// instruction_sets.cmake, and lists them in a KernelBuilds.

#include <cstdint>
#include <string>
#include <vector>

namespace qdot::cpu {

// A processor that has one of these also has all before it that are of its architecture.
enum class InstructionSet : uint8_t { portable, arm64Dot, avx2, avx512, avx512Vnni };

struct NamedSet {
  InstructionSet set;
  // One of INSTRUCTION_SETS in src/api/names.ts.
  std::string name;
  // Empty for the plain set of that name.
  std::string extension;
};

// Those that this build and this processor share, best first. The last is always `portable`.
std::vector<NamedSet> supportedInstructionSets();

// The builds of one kind of kernels. A set that has none of its own takes the one before it.
template <class Kernels>
struct KernelBuilds {
  const Kernels *portable, *arm64Dot = nullptr, *avx2 = nullptr, *avx512 = nullptr, *avx512Vnni = nullptr;

  const Kernels& bestFor(InstructionSet set) const {
    const Kernels* const builds[] = {portable, arm64Dot, avx2, avx512, avx512Vnni};
    int at = static_cast<int>(set);
    while (!builds[at]) at--;
    return *builds[at];
  }
};

// These give a build's address, or null on the architecture for which it is not compiled.
#ifdef QDOT_X86_KERNELS
#define QDOT_ON_X86(kernels) (&kernels)
#else
#define QDOT_ON_X86(kernels) nullptr
#endif
#ifdef QDOT_ARM_KERNELS
#define QDOT_ON_ARM(kernels) (&kernels)
#else
#define QDOT_ON_ARM(kernels) nullptr
#endif

}  // namespace qdot::cpu
