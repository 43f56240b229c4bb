#pragma once

#include <napi.h>

namespace qdot::addon {

// Adds roundRows() and roundRowsSync().
void exportRoundedRows(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
