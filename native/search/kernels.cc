#include "search/kernels.h"

namespace qdot::search {

Kernels kernelsOf(const cpu::CpuBackend& host) {
  constexpr cpu::KernelBuilds<ElementKernels> kElements{
      .portable = &kPortableElements,
      .avx2 = QDOT_ON_X86(kAvx2Elements),
      .avx512 = QDOT_ON_X86(kAvx512Elements),
  };
  constexpr cpu::KernelBuilds<ScanKernel> kScans{
      .portable = &kPortableScan,
      .arm64Dot = QDOT_ON_ARM(kArmDotScan),
      .avx2 = QDOT_ON_X86(kAvx2Scan),
      .avx512 = QDOT_ON_X86(kAvx512Scan),
      .avx512Vnni = QDOT_ON_X86(kVnniScan),
  };
  return {&host.kernels(), &kElements.bestFor(host.instructionSet()), &kScans.bestFor(host.instructionSet())};
}

}  // namespace qdot::search
