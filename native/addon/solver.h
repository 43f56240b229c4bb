#pragma once

#include <napi.h>

namespace qdot::addon {

// Adds the class Iteration, surveyOf(), copyDiagonal() and deriveRows().
void exportSolver(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
