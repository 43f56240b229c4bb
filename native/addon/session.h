#pragma once

#include <napi.h>

#include "core/backend.h"

namespace qdot::addon {

// Plans, profiles and sums cross to JavaScript in the flat forms that src/engine/addon.ts describes.
Plan planArgument(Napi::Value value);
Napi::Value toJs(Napi::Env env, const TimedProfile& timed);
Napi::Value toJs(Napi::Env env, const ExactSum& sum);

// Adds the Session class, and sumRows().
void exportSession(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
