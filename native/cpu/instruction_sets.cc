#include "cpu/instruction_sets.h"

namespace qdot::cpu {

std::vector<InstructionSet> supportedInstructionSets() {
  std::vector<InstructionSet> sets;
#ifdef QDOT_X86_KERNELS
  // These also check that the system saves the wide registers. Every processor with AVX2 has F16C.
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#ifdef QDOT_EMULATE_AVX512
  const bool avx512 = true;
#else
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512dq");
#endif
  if (avx2 && avx512) sets.push_back({"avx512", &kAvx512Kernels});
  if (avx2) sets.push_back({"avx2", &kAvx2Kernels});
#endif
  sets.push_back({"portable", &kPortableKernels});
  return sets;
}

}  // namespace qdot::cpu
