#pragma once

#include <napi.h>

namespace qdot::addon {

// Adds multiply(), multiplySync() and hasNarrowForms().
void exportProduct(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
