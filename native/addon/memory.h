#pragma once

#include <napi.h>

namespace qdot::addon {

// Adds allocate(), discard(), detach() and find(): large buffers whose pages come and go without the garbage
// collector.
void exportMemory(Napi::Env env, Napi::Object exports);

}  // namespace qdot::addon
