#include "cpu/instruction_sets.h"

#if defined(QDOT_ARM_KERNELS) && defined(__linux__)
#include <sys/auxv.h>
#endif

namespace qdot::cpu {

std::vector<NamedSet> supportedInstructionSets() {
  std::vector<NamedSet> sets;
#ifdef QDOT_X86_KERNELS
  // These also check that the system saves the wide registers. Every processor with AVX2 has F16C.
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#ifdef QDOT_EMULATE_AVX512
  const bool avx512 = true, vnni = true;
#else
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512dq");
  const bool vnni = __builtin_cpu_supports("avx512vnni");
#endif
  if (avx2 && avx512 && vnni) sets.push_back({InstructionSet::avx512Vnni, "avx512", "vnni"});
  if (avx2 && avx512) sets.push_back({InstructionSet::avx512, "avx512", ""});
  if (avx2) sets.push_back({InstructionSet::avx2, "avx2", ""});
#elif defined(QDOT_ARM_KERNELS) && defined(__linux__)
  if (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) sets.push_back({InstructionSet::arm64Dot, "portable", "dot"});
#elif defined(QDOT_ARM_KERNELS) && defined(__ARM_FEATURE_DOTPROD)
  sets.push_back({InstructionSet::arm64Dot, "portable", "dot"});
#endif
  sets.push_back({InstructionSet::portable, "portable", ""});
  return sets;
}

}  // namespace qdot::cpu
