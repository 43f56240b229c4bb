#include "addon/blocked_product.h"

#include <cmath>
#include <memory>
#include <optional>

#include "addon/arguments.h"
#include "addon/held_array.h"
#include "addon/matrix.h"
#include "addon/promise_worker.h"
#include "dense/blocked_product.h"
#include "matrix/narrowing.h"

namespace qdot::addon {
namespace {

struct Progress {
  bool isDone;
  std::optional<uint64_t> nonFiniteInX, firstOverflow;
  uint64_t hardValues;
};

Napi::Value progressToJs(Napi::Env env, const Progress& progress) {
  auto result = Napi::Object::New(env);
  result["isDone"] = progress.isDone;
  result["nonFiniteInX"] = countToJs(env, progress.nonFiniteInX);
  result["firstOverflow"] = countToJs(env, progress.firstOverflow);
  result["hardValues"] = countToJs(env, progress.hardValues);
  return result;
}

// (matrix, x, dtype, values)
class Call {
 public:
  explicit Call(const Napi::CallbackInfo& info)
      : used_(matrixArgument(info[0])),
        x_(info[1], info[2], "x"),
        vectors_(x_.size() / used_.matrix->elements.columns),
        values_(info[3], "values", vectors_ * used_.matrix->elements.rows) {
    if (!used_.matrix->elements.isDense()) throw wrongArgument(info[0], "matrix", "a dense matrix");
    if (vectors_ == 0 || x_.size() != vectors_ * used_.matrix->elements.columns)
      throw wrongArgument(info[1], "x", "one or more whole vectors");
  }

  bool isIntact() const { return x_.intact(); }

  Progress advance(Deadline deadline) {
    if (!product_) {
      if (const auto index = firstNonFiniteInX()) return {true, index, {}, 0};
      product_.emplace(*used_.matrix, x_.vector(), vectors_, values_.data());
    }
    return {product_->advance(deadline), {}, product_->firstOverflow(), product_->hardValues()};
  }

 private:
  // A finite norm, which is quick to find, rules one out.
  std::optional<uint64_t> firstNonFiniteInX() const {
    const cpu::Scale scale = used_.matrix->host->kernels().anchored.measure(x_.vector(), x_.size());
    return std::isfinite(normOf(scale)) ? std::nullopt : matrix::firstNonFinite(x_.vector(), x_.size());
  }

  const MatrixInUse used_;
  const HeldVector x_;
  const uint64_t vectors_;
  const HeldNumbers values_;
  std::optional<dense::BlockedProduct> product_;
};

class ProductObject final : public Napi::ObjectWrap<ProductObject> {
 public:
  explicit ProductObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info), call_(std::make_shared<Call>(info)) {}

  // (milliseconds)
  Napi::Value advance(const Napi::CallbackInfo& info) {
    requireIdle();
    if (!call_) throw Napi::Error::New(Env(), "the product is closed");
    if (!call_->isIntact()) throw Napi::TypeError::New(Env(), "x was detached or resized");
    const auto compute = [call = call_, slice = sliceArgument(info[0])] {
      return call->advance(Deadline::clock::now() + slice);
    };
    isRunning_ = true;
    return PromiseWorker<Progress>::start(Value(), compute, progressToJs, [this] { isRunning_ = false; });
  }

  void close(const Napi::CallbackInfo&) {
    requireIdle();
    call_.reset();
  }

 private:
  void requireIdle() const {
    if (isRunning_) throw Napi::Error::New(Env(), "the product is still running");
  }

  std::shared_ptr<Call> call_;
  bool isRunning_ = false;
};

// (matrix, vectors)
Napi::Value blockedProductBytes(const Napi::CallbackInfo& info) {
  const uint64_t vectors = integerArgument(info[1], "vectors", 1, uint64_t{1} << 53);
  return countToJs(info.Env(), dense::BlockedProduct::bytesFor(*matrixArgument(info[0]).matrix, vectors));
}

}  // namespace

void exportBlockedProduct(Napi::Env env, Napi::Object exports) {
  exports["blockedProductBytes"] = Napi::Function::New(env, blockedProductBytes);
  exports["BlockedProduct"] =
      ProductObject::DefineClass(env, "BlockedProduct",
                                 {ProductObject::InstanceMethod<&ProductObject::advance>("advance"),
                                  ProductObject::InstanceMethod<&ProductObject::close>("close")});
}

}  // namespace qdot::addon
