#pragma once

// The flat forms that src/engine/addon.ts describes.

#include <napi.h>

#include "core/exact_sum.h"
#include "core/plan.h"
#include "core/profile.h"

namespace qdot::addon {

Plan planArgument(Napi::Value value);
Napi::Value toJs(Napi::Env env, const Profile& profile);
Napi::Value toJs(Napi::Env env, const ExactSum& sum);

}  // namespace qdot::addon
