#include "addon/session.h"

#include <algorithm>
#include <memory>
#include <optional>

#include "addon/arguments.h"
#include "addon/backends.h"
#include "addon/promise_worker.h"

namespace qdot::addon {
namespace {

size_t packedLength(const TimedProfile& timed) { return 3 + 3 * timed.profile.bins.size(); }

void pack(const TimedProfile& timed, double* next) {
  const auto& [profile, sumShare] = timed;
  *next++ = profile.firstNonFinite == kAllFinite ? -1 : static_cast<double>(profile.firstNonFinite);
  *next++ = sumShare;
  *next++ = static_cast<double>(profile.bins.size());
  for (const BinCount& bin : profile.bins) {
    *next++ = bin.exponent;
    *next++ = static_cast<double>(bin.positive);
    *next++ = static_cast<double>(bin.negative);
  }
}

}  // namespace

Plan planArgument(Napi::Value value) {
  const auto packed = elementsArgument<int16_t>(value, "plan", napi_int16_array, "an Int16Array");
  if (packed.size() % 2 != 0) {
    throw Napi::RangeError::New(value.Env(),
                                "expected pairs of bin and precision for plan, received an odd count");
  }
  Plan plan;
  for (size_t at = 0; at < packed.size(); at += 2) {
    const int precision = packed[at + 1];
    if (precision < 0 || precision >= kPrecisionCount) {
      throw Napi::RangeError::New(
          value.Env(), "expected a precision from 0 to 4 in the plan, received " + std::to_string(precision));
    }
    plan.assign(packed[at], static_cast<Precision>(precision));
  }
  return plan;
}

Napi::Value toJs(Napi::Env env, const TimedProfile& timed) {
  auto packed = Napi::Float64Array::New(env, packedLength(timed));
  pack(timed, packed.Data());
  return packed;
}

Napi::Value toJs(Napi::Env env, const ExactSum& sum) {
  Dyadic value = sum.value();
  value.words.insert(value.words.begin(), value.exponent + (1 << 15));
  return Napi::BigInt::New(env, value.negative, value.words.size(), value.words.data());
}

namespace {

std::optional<Plan> guessArgument(Napi::Value value) {
  return value.IsUndefined() ? std::nullopt : std::optional(planArgument(value));
}

TimedProfile profileWith(Session& session, const std::optional<Plan>& guess) {
  return guess ? session.profileAndSum(*guess) : TimedProfile{session.profile(), 0};
}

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
    const auto guess = guessArgument(info[0]);
    std::span<double> room;
    if (!info[1].IsUndefined())
      room = elementsArgument<double>(info[1], "room", napi_float64_array, "a Float64Array");
    const TimedProfile timed = markingDeviceFaults(info.Env(), [&] { return profileWith(ready(), guess); });
    if (room.size() < packedLength(timed)) return toJs(info.Env(), timed);
    pack(timed, room.data());
    return info[1];
  }

  Napi::Value sampleSync(const Napi::CallbackInfo& info) {
    const int64_t pairs = integerArgument(info[0], "pairs", 0, INT32_MAX);
    return toJs(info.Env(), TimedProfile{ready().sample(pairs), 0});
  }

  Napi::Value hasSum(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), ready().hasSum(planArgument(info[0])));
  }

  Napi::Value sumSync(const Napi::CallbackInfo& info) {
    const Plan plan = planArgument(info[0]);
    return toJs(info.Env(), markingDeviceFaults(info.Env(), [&] { return ready().sum(plan); }));
  }

  Napi::Value profile(const Napi::CallbackInfo& info) {
    return start<TimedProfile>(
        [guess = guessArgument(info[0]), &session = ready()] { return profileWith(session, guess); });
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

Napi::Value sumsToJs(Napi::Env env, const std::vector<ExactSum>& sums) {
  auto packed = Napi::Array::New(env, sums.size());
  for (uint32_t at = 0; at < sums.size(); at++) packed[at] = toJs(env, sums[at]);
  return packed;
}

// (backend, x, xDtype, y, yDtype, columns, rows), where each row is {row, plan}
Napi::Value sumRows(const Napi::CallbackInfo& info) {
  const auto backend = backendArgument(info[0]);
  const auto x = std::make_shared<HeldVector>(info[1], info[2], "x"),
             y = std::make_shared<HeldVector>(info[3], info[4], "y");
  const Pairs all{x->vector(), y->vector(), std::min(x->size(), y->size())};
  const uint64_t columns = integerArgument(info[5], "columns", 0, all.size);
  if (!info[6].IsArray()) throw wrongArgument(info[6], "rows", "an array");
  const auto given = info[6].As<Napi::Array>();
  const auto rows = std::make_shared<std::vector<PlannedPairs>>();
  for (uint32_t at = 0; at < given.Length(); at++) {
    const uint64_t row =
        integerArgument(optionOf(given[at], "row"), "row", 0, columns ? all.size / columns - 1 : INT32_MAX);
    rows->push_back({all.slice(row * columns, columns), planArgument(optionOf(given[at], "plan"))});
  }
  return PromiseWorker<std::vector<ExactSum>>::start(
      given, [backend, rows] { return backend->sumEach(*rows); }, sumsToJs, [x, y] {});
}

}  // namespace

void exportSession(Napi::Env env, Napi::Object exports) {
  exports["sumRows"] = Napi::Function::New(env, sumRows);
  exports["Session"] = SessionObject::DefineClass(
      env, "Session",
      {
          SessionObject::InstanceMethod<&SessionObject::open>("open"),
          SessionObject::InstanceMethod<&SessionObject::profile>("profile"),
          SessionObject::InstanceMethod<&SessionObject::profileSync>("profileSync"),
          SessionObject::InstanceMethod<&SessionObject::sampleSync>("sampleSync"),
          SessionObject::InstanceMethod<&SessionObject::hasSum>("hasSum"),
          SessionObject::InstanceMethod<&SessionObject::sum>("sum"),
          SessionObject::InstanceMethod<&SessionObject::sumSync>("sumSync"),
          SessionObject::InstanceMethod<&SessionObject::close>("close"),
      });
}

}  // namespace qdot::addon
