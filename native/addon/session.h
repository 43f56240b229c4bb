#pragma once

#include <napi.h>

namespace qdot::addon {

// Adds the Session class.
void exportSession(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
