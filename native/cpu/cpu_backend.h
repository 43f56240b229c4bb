#pragma once

#include <memory>

#include "core/backend.h"
#include "cpu/instruction_sets.h"
#include "cpu/kernels.h"
#include "cpu/thread_pool.h"

namespace qdot::cpu {

class CpuBackend final : public Backend {
 public:
  CpuBackend(InstructionSet instructionSet, unsigned threads);

  std::unique_ptr<Session> open(Pairs pairs) override;
  std::unique_ptr<RowSummer> hold(NarrowRows rows) override;

  InstructionSet instructionSet() const { return instructionSet_; }
  const Kernels& kernels() const { return kernels_; }
  ThreadPool& pool() { return pool_; }

 private:
  const InstructionSet instructionSet_;
  const Kernels& kernels_;
  ThreadPool pool_;
};

}  // namespace qdot::cpu
