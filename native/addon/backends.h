#pragma once

#include <napi.h>

#include <memory>

#include "core/backend.h"

namespace qdot::addon {

// Adds instructionSets(), cpuBackend(), cudaBackend() and cudaStatus().
void exportBackends(Napi::Env env, Napi::Object exports);

std::shared_ptr<Backend> backendArgument(Napi::Value value);

}  // namespace qdot::addon
