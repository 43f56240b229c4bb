#pragma once

#include <napi.h>

#include "core/norm.h"

namespace qdot::addon {

Napi::Value normToJs(Napi::Env env, const Norm& norm);

// Adds scale() and norm().
void exportVectors(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
