#include "addon/session.h"

#include <memory>
#include <optional>

#include "addon/arguments.h"
#include "addon/backends.h"
#include "addon/device_errors.h"
#include "addon/held_vector.h"
#include "addon/packing.h"
#include "addon/promise_worker.h"

namespace qdot::addon {
namespace {

class SessionObject final : public Napi::ObjectWrap<SessionObject> {
 public:
  explicit SessionObject(const Napi::CallbackInfo& info) : ObjectWrap(info) { open(info); }

  void open(const Napi::CallbackInfo& info) {
    if (session_) throw Napi::Error::New(info.Env(), "the session is still open");
    auto backend = backendArgument(info[0]);
    HeldVector x(info[1], info[2], "x"), y(info[3], info[4], "y");
    if (x.size() != y.size()) {
      throw Napi::RangeError::New(info.Env(), "expected x and y of one length, received " +
                                                  std::to_string(x.size()) + " and " +
                                                  std::to_string(y.size()));
    }
    session_ = backend->open({x.vector(), y.vector(), x.size()});
    backend_ = std::move(backend);
    x_ = std::move(x);
    y_ = std::move(y);
  }

  Napi::Value profileSync(const Napi::CallbackInfo& info) {
    return toJs(info.Env(), markingDeviceFaults(info.Env(), [&] { return ready().profile(); }));
  }

  Napi::Value sumSync(const Napi::CallbackInfo& info) {
    const Plan plan = planArgument(info[0]);
    return toJs(info.Env(), markingDeviceFaults(info.Env(), [&] { return ready().sum(plan); }));
  }

  Napi::Value profile(const Napi::CallbackInfo&) {
    return start<Profile>([&session = ready()] { return session.profile(); });
  }

  Napi::Value sum(const Napi::CallbackInfo& info) {
    return start<ExactSum>([plan = planArgument(info[0]), &session = ready()] { return session.sum(plan); });
  }

  void close(const Napi::CallbackInfo&) {
    requireIdle();
    session_.reset();
    backend_.reset();
    x_.reset();
    y_.reset();
  }

 private:
  void requireIdle() const {
    if (busy_) throw Napi::Error::New(Env(), "the session is still running a pass");
  }

  Session& ready() const {
    requireIdle();
    if (!session_) throw Napi::Error::New(Env(), "the session is closed");
    if (!x_->intact() || !y_->intact())
      throw Napi::TypeError::New(Env(), "x or y was detached or resized between passes");
    return *session_;
  }

  template <class Result>
  Napi::Promise start(std::function<Result()> pass) {
    const auto promise =
        PromiseWorker<Result>::start(Value(), std::move(pass), toJs, [this] { busy_ = false; });
    busy_ = true;
    return promise;
  }

  std::shared_ptr<Backend> backend_;
  std::optional<HeldVector> x_, y_;
  std::unique_ptr<Session> session_;
  bool busy_ = false;
};

}  // namespace

void exportSession(Napi::Env env, Napi::Object exports) {
  exports["Session"] = SessionObject::DefineClass(
      env, "Session",
      {
          SessionObject::InstanceMethod<&SessionObject::open>("open"),
          SessionObject::InstanceMethod<&SessionObject::profile>("profile"),
          SessionObject::InstanceMethod<&SessionObject::profileSync>("profileSync"),
          SessionObject::InstanceMethod<&SessionObject::sum>("sum"),
          SessionObject::InstanceMethod<&SessionObject::sumSync>("sumSync"),
          SessionObject::InstanceMethod<&SessionObject::close>("close"),
      });
}

}  // namespace qdot::addon
