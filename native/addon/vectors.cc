#include "addon/vectors.h"

#include <memory>

#include "addon/backends.h"
#include "addon/held_array.h"
#include "addon/promise_worker.h"
#include "cpu/vectors.h"

namespace qdot::addon {
namespace {

// (cpu, from, fromDtype, power, to)
Napi::Value scale(const Napi::CallbackInfo& info) {
  const auto host = cpuArgument(info[0], "cpu");
  const auto from = std::make_shared<HeldVector>(info[1], info[2], "from");
  const auto power = static_cast<int>(integerArgument(info[3], "power", -1074, 2046));
  const auto to = std::make_shared<HeldNumbers>(info[4], "to", from->size());
  const auto compute = [=] {
    cpu::scale(*host, from->vector(), power, to->data(), to->size());
    return cpu::largestMagnitude(*host, cpu::vectorOf(to->data()), to->size());
  };
  return PromiseWorker<std::optional<double>>::start(info[4].As<Napi::Object>(), compute, numberToJs, [] {});
}

// (cpu, finite)
Napi::Value norm(const Napi::CallbackInfo& info) {
  const auto host = cpuArgument(info[0], "cpu");
  const auto v = std::make_shared<HeldNumbers>(info[1], "finite");
  return PromiseWorker<Norm>::start(
      info[1].As<Napi::Object>(), [=] { return cpu::normOf(*host, v->data(), v->size()); }, normToJs, [] {});
}

}  // namespace

Napi::Value normToJs(Napi::Env env, const Norm& norm) {
  auto result = Napi::Object::New(env);
  result["root"] = norm.root;
  result["exponent"] = norm.exponent;
  return result;
}

void exportVectors(Napi::Env env, Napi::Object exports) {
  exports["scale"] = Napi::Function::New(env, scale);
  exports["norm"] = Napi::Function::New(env, norm);
}

}  // namespace qdot::addon
