#pragma once

// Runs a pass on or off the event loop, and turns its failure into a JavaScript error.

#include <napi.h>

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "addon/background.h"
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

inline Napi::Value countToJs(Napi::Env env, const std::optional<uint64_t>& count) {
  return count ? Napi::Number::New(env, static_cast<double>(*count)) : env.Undefined();
}

inline Napi::Value numberToJs(Napi::Env env, const std::optional<double>& number) {
  return number ? Napi::Number::New(env, *number) : env.Undefined();
}

inline Napi::Value flagToJs(Napi::Env env, const bool& flag) { return Napi::Boolean::New(env, flag); }

// Runs `compute` off the event loop and settles a promise with toJs() of its result.
template <class Result>
class PromiseWorker final : public BackgroundTask {
 public:
  using ToJs = Napi::Value (*)(Napi::Env, const Result&);

  // `owner` is kept alive until `onSettled` has run, on the event loop.
  static Napi::Promise start(Napi::Object owner, std::function<Result()> compute, ToJs toJs,
                             std::function<void()> onSettled) {
    std::unique_ptr<PromiseWorker> worker(
        new PromiseWorker(owner, std::move(compute), toJs, std::move(onSettled)));
    const Napi::Promise promise = worker->deferred_.Promise();
    runInBackground(owner.Env(), std::move(worker));
    return promise;
  }

 private:
  PromiseWorker(Napi::Object owner, std::function<Result()> compute, ToJs toJs,
                std::function<void()> onSettled)
      : deferred_(owner.Env()),
        owner_(Napi::Persistent(owner)),
        compute_(std::move(compute)),
        toJs_(toJs),
        onSettled_(std::move(onSettled)) {}

  void compute() noexcept override {
    try {
      result_ = compute_();
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  void finish(Napi::Env env) override {
    onSettled_();
    try {
      if (failure_) markingDeviceFaults(env, [this] { std::rethrow_exception(failure_); });
      deferred_.Resolve(toJs_(env, *result_));
    } catch (const Napi::Error& error) {
      deferred_.Reject(error.Value());
    } catch (const std::exception& error) {
      deferred_.Reject(Napi::Error::New(env, error.what()).Value());
    }
  }

  Napi::Promise::Deferred deferred_;
  Napi::ObjectReference owner_;
  std::function<Result()> compute_;
  ToJs toJs_;
  std::function<void()> onSettled_;
  std::optional<Result> result_;
  std::exception_ptr failure_;
};

}  // namespace qdot::addon
