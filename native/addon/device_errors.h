#pragma once

#include <napi.h>

#include "core/device_fault.h"

namespace qdot::addon {

// JavaScript tells a device's fault from any other failure by this code.
inline Napi::Error markedAsDeviceFault(Napi::Error error) {
  error.Set("code", "device_fault");
  return error;
}

template <class Pass>
auto markingDeviceFaults(Napi::Env env, Pass pass) {
  try {
    return pass();
  } catch (const DeviceFault& fault) {
    throw markedAsDeviceFault(Napi::Error::New(env, fault.what()));
  }
}

}  // namespace qdot::addon
