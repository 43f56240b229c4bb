#pragma once

#include <napi.h>

#include <memory>
#include <string>

#include "cpu/cpu_backend.h"

namespace qdot::addon {

// Adds instructionSets(), cpuBackend(), cudaBackend() and cudaStatus().
void exportBackends(Napi::Env env, Napi::Object exports);

std::shared_ptr<Backend> backendArgument(Napi::Value value);
std::shared_ptr<cpu::CpuBackend> cpuArgument(Napi::Value value, const std::string& name);

}  // namespace qdot::addon
