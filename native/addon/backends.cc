#include "addon/backends.h"

#include "addon/arguments.h"
#include "addon/promise_worker.h"
#include "cpu/instruction_sets.h"
#include "cuda/cuda_backend.h"

namespace qdot::addon {
namespace {

using Handle = Napi::External<std::shared_ptr<Backend>>;
constexpr napi_type_tag kBackendTag = {0x71646f742d626163, 0x6b656e6421c4a7e9};
constexpr int kMaxThreads = 1024;

Napi::Value toHandle(Napi::Env env, std::shared_ptr<Backend> backend) {
  const auto handle = Handle::New(env, new std::shared_ptr<Backend>(std::move(backend)),
                                  [](Napi::Env, std::shared_ptr<Backend>* held) { delete held; });
  handle.TypeTag(&kBackendTag);
  return handle;
}

Napi::Value instructionSets(const Napi::CallbackInfo& info) {
  auto names = Napi::Array::New(info.Env());
  for (const auto& set : cpu::supportedInstructionSets()) {
    if (set.extension.empty()) names.Set(names.Length(), set.name);
  }
  return names;
}

// (instructionSet, threads, isPlain)
Napi::Value cpuBackend(const Napi::CallbackInfo& info) {
  const std::string name = stringArgument(info[0], "instructionSet");
  const auto threads = static_cast<unsigned>(integerArgument(info[1], "threads", 1, kMaxThreads));
  for (const auto& set : cpu::supportedInstructionSets()) {
    if (set.name == name && (set.extension.empty() || !info[2].ToBoolean()))
      return toHandle(info.Env(), std::make_shared<cpu::CpuBackend>(set.set, threads));
  }
  throw wrongArgument(info[0], "instructionSet", "one that this processor has");
}

Napi::Value cudaBackend(const Napi::CallbackInfo& info) { return toHandle(info.Env(), cuda::startCuda()); }

Napi::Value statusToJs(Napi::Env env, const cuda::Status& status) {
  auto devices = Napi::Array::New(env);
  for (const cuda::DeviceStatus& found : status.devices) {
    auto device = Napi::Object::New(env);
    device["index"] = found.index;
    device["name"] = found.name;
    device["computeCapability"] = found.computeCapability;
    device["memoryBytes"] = static_cast<double>(found.memoryBytes);
    device["fault"] = found.fault;
    devices.Set(devices.Length(), device);
  }
  auto result = Napi::Object::New(env);
  result["state"] = static_cast<int>(status.state);
  result["detail"] = status.detail;
  result["devices"] = devices;
  return result;
}

Napi::Value cudaStatus(const Napi::CallbackInfo& info) {
  const auto backend = std::dynamic_pointer_cast<cuda::CudaBackend>(backendArgument(info[0]));
  if (!backend) throw wrongArgument(info[0], "backend", "a CUDA backend");
  return statusToJs(info.Env(), backend->status());
}

Napi::Value listCudaDevices(const Napi::CallbackInfo& info) {
  return PromiseWorker<cuda::Status>::start(Napi::Object::New(info.Env()), cuda::listDevices, statusToJs,
                                            [] {});
}

}  // namespace

void exportBackends(Napi::Env env, Napi::Object exports) {
  exports["instructionSets"] = Napi::Function::New(env, instructionSets);
  exports["cpuBackend"] = Napi::Function::New(env, cpuBackend);
  exports["cudaBackend"] = Napi::Function::New(env, cudaBackend);
  exports["cudaStatus"] = Napi::Function::New(env, cudaStatus);
  exports["listCudaDevices"] = Napi::Function::New(env, listCudaDevices);
}

std::shared_ptr<Backend> backendArgument(Napi::Value value) {
  if (!value.IsExternal() || !value.As<Handle>().CheckTypeTag(&kBackendTag)) {
    throw wrongArgument(value, "backend", "a backend of this addon");
  }
  return *value.As<Handle>().Data();
}

std::shared_ptr<cpu::CpuBackend> cpuArgument(Napi::Value value, const std::string& name) {
  if (auto cpu = std::dynamic_pointer_cast<cpu::CpuBackend>(backendArgument(value))) return cpu;
  throw wrongArgument(value, name, "a CPU backend");
}

}  // namespace qdot::addon
