#pragma once

#include <napi.h>

namespace qdot::addon {

// Adds the class BlockedProduct, and blockedProductBytes().
void exportBlockedProduct(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
