#include "addon/rounded_dots.h"

#include <memory>
#include <optional>
#include <variant>

#include "addon/arguments.h"
#include "addon/backends.h"
#include "addon/promise_worker.h"
#include "cpu/rounded_dot.h"

namespace qdot::addon {
namespace {

using Cpu = std::shared_ptr<cpu::CpuBackend>;

Napi::Float64Array resultsArgument(Napi::Value value, const std::string& name) {
  requireTypedArray(value, name, napi_float64_array, "a Float64Array");
  return value.As<Napi::Float64Array>();
}

// (backend, x, xDtype, y, yDtype, values, errorBounds)
class Call {
 public:
  explicit Call(const Napi::CallbackInfo& info)
      : cpu_(cpuArgument(info[0], "backend")), x_(info[1], info[2], "x"), y_(info[3], info[4], "y") {
    auto values = resultsArgument(info[5], "values"), errorBounds = resultsArgument(info[6], "errorBounds");
    rows_ = values.ElementLength();
    if (x_.size() != y_.size()) throw wrongArgument(info[3], "y", "as many elements as x has");
    if (rows_ == 0 || x_.size() % rows_ != 0) throw wrongArgument(info[5], "values", "one element to a row");
    if (errorBounds.ElementLength() != rows_)
      throw wrongArgument(info[6], "errorBounds", "one element to a row");
    values_ = values.Data();
    errorBounds_ = errorBounds.Data();
  }

  std::monostate compute() const {
    cpu::roundedDots(*cpu_, {x_.vector(), y_.vector(), x_.size()}, rows_, values_, errorBounds_);
    return {};
  }

 private:
  const Cpu cpu_;
  const HeldVector x_, y_;
  uint64_t rows_;
  double *values_, *errorBounds_;
};

void roundedDotsSync(const Napi::CallbackInfo& info) { Call(info).compute(); }

Napi::Value roundedDots(const Napi::CallbackInfo& info) {
  const auto call = std::make_shared<Call>(info);
  auto results = Napi::Array::New(info.Env());
  results[0u] = info[5];
  results[1u] = info[6];
  return PromiseWorker<std::monostate>::start(
      results, [call] { return call->compute(); },
      [](Napi::Env env, const std::monostate&) -> Napi::Value { return env.Undefined(); }, [] {});
}

struct Floats {
  Vector vector;
  size_t size;
};

// Gives nothing unless the value is a Float64Array or Float32Array with elements, in memory that is not
// shared.
std::optional<Floats> plainFloats(napi_env env, napi_value value) {
  napi_typedarray_type type;
  size_t size;
  void* data;
  napi_value buffer;
  bool isUnshared;
  if (napi_get_typedarray_info(env, value, &type, &size, &data, &buffer, nullptr) != napi_ok || size == 0 ||
      (type != napi_float64_array && type != napi_float32_array) ||
      napi_is_arraybuffer(env, buffer, &isUnshared) != napi_ok || !isUnshared)
    return std::nullopt;
  return Floats{
      {static_cast<const std::byte*>(data), type == napi_float64_array ? Dtype::float64 : Dtype::float32},
      size};
}

// Binds the backend once, since checking its tag would take as long as a short product does.
Napi::Value quickRoundedDot(const Napi::CallbackInfo& binding) {
  const Cpu cpu = cpuArgument(binding[0], "backend");
  return Napi::Function::New(binding.Env(), [cpu](const Napi::CallbackInfo& info) {
    const auto x = plainFloats(info.Env(), info[0]), y = plainFloats(info.Env(), info[1]);
    const bool isPlain = x && y && x->size == y->size;
    return Napi::Number::New(
        info.Env(), isPlain ? cpu::roundedDot(*cpu, {x->vector, y->vector, x->size}).value : kUndecided);
  });
}

}  // namespace

void exportRoundedDots(Napi::Env env, Napi::Object exports) {
  exports["roundedDots"] = Napi::Function::New(env, roundedDots);
  exports["roundedDotsSync"] = Napi::Function::New(env, roundedDotsSync);
  exports["quickRoundedDot"] = Napi::Function::New(env, quickRoundedDot);
}

}  // namespace qdot::addon
