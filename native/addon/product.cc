#include "addon/product.h"

#include <memory>

#include "addon/backends.h"
#include "addon/matrix.h"
#include "addon/promise_worker.h"
#include "matrix/product.h"

namespace qdot::addon {
namespace {

using matrix::ProductSummary;

Napi::Value summaryToJs(Napi::Env env, const ProductSummary& summary) {
  auto result = Napi::Object::New(env);
  result["nonFiniteInX"] = countToJs(env, summary.nonFiniteInX);
  result["firstOverflowingRow"] = countToJs(env, summary.firstOverflowingRow);
  result["toleranceMet"] = summary.toleranceMet;
  result["rowsExact"] = static_cast<double>(summary.rowsByWidth[static_cast<int>(Width::none)]);
  result["rowsAt16Bits"] = static_cast<double>(summary.rowsByWidth[static_cast<int>(Width::bits16)]);
  result["rowsAt32Bits"] = static_cast<double>(summary.rowsByWidth[static_cast<int>(Width::bits32)]);
  return result;
}

// (backend, matrix, x, xDtype, options, results)
class Call {
 public:
  explicit Call(const Napi::CallbackInfo& info)
      : tolerances_(tolerancesArgument(info[4])),
        backend_(backendArgument(info[0])),
        matrix_(matrixArgument(info[1])),
        form_(matrix_.form<matrix::DigitsForm>(info.Env(), "digits")),
        x_(info[2], info[3], "x"),
        results_(info[5], Napi::Number::New(info.Env(), static_cast<int>(Dtype::float64)), "results") {
    auto* const bytes = info[5].As<Napi::Uint8Array>().Data();
    if (x_.size() != form_->columns()) throw wrongArgument(info[2], "x", "as many elements as a row has");
    if (results_.size() != 2 * form_->rows() || reinterpret_cast<uintptr_t>(bytes) % alignof(double) != 0)
      throw wrongArgument(info[5], "results", "aligned room for two float64 to a row");
    values_ = reinterpret_cast<double*>(bytes);
  }

  ProductSummary compute() const {
    return matrix::multiply(*form_, backend_, {x_.vector(), tolerances_, values_, values_ + form_->rows()});
  }

 private:
  const Tolerances tolerances_;
  const std::shared_ptr<Backend> backend_;
  const MatrixInUse matrix_;
  const std::shared_ptr<matrix::DigitsForm> form_;
  const HeldVector x_, results_;
  double* values_;
};

Napi::Value multiplySync(const Napi::CallbackInfo& info) {
  const Call call(info);
  return summaryToJs(info.Env(), markingDeviceFaults(info.Env(), [&] { return call.compute(); }));
}

Napi::Value multiply(const Napi::CallbackInfo& info) {
  const auto call = std::make_shared<Call>(info);
  return PromiseWorker<ProductSummary>::start(
      info[1].As<Napi::Object>(), [call] { return call->compute(); }, summaryToJs, [] {});
}

// (dtype, rows, columns)
Napi::Value hasNarrowForms(const Napi::CallbackInfo& info) {
  return flagToJs(info.Env(), matrix::DigitsForm::widestFor(shapeArguments(info, 0)) != Width::none);
}

}  // namespace

void exportProduct(Napi::Env env, Napi::Object exports) {
  exports["multiply"] = Napi::Function::New(env, multiply);
  exports["multiplySync"] = Napi::Function::New(env, multiplySync);
  exports["hasNarrowForms"] = Napi::Function::New(env, hasNarrowForms);
}

}  // namespace qdot::addon
