#pragma once

#include <napi.h>

namespace qdot::addon {

// Adds the class Search, and the functions that size a search and check its inputs.
void exportSearch(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
