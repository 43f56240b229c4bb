#include "addon/rounded_rows.h"

#include <cmath>
#include <memory>
#include <optional>

#include "addon/backends.h"
#include "addon/held_array.h"
#include "addon/matrix.h"
#include "addon/promise_worker.h"
#include "addon/vectors.h"
#include "core/pages.h"
#include "cpu/vectors.h"
#include "dense/rows.h"
#include "matrix/narrowing.h"
#include "sparse/product.h"

namespace qdot::addon {
namespace {

struct Outcome {
  std::optional<uint64_t> nonFiniteInX, nonFiniteInB;
  // Its row counts on from one vector to the next.
  sparse::Findings findings;
  std::optional<Norm> norm;
};

Napi::Value outcomeToJs(Napi::Env env, const Outcome& outcome) {
  auto result = Napi::Object::New(env);
  result["nonFiniteInX"] = countToJs(env, outcome.nonFiniteInX);
  result["nonFiniteInB"] = countToJs(env, outcome.nonFiniteInB);
  result["firstOverflowingRow"] = countToJs(env, outcome.findings.firstOverflowingRow);
  result["isAnyMissed"] = outcome.findings.isAnyMissed;
  result["isAnyTiny"] = outcome.findings.isAnyTiny;
  result["norm"] = outcome.norm ? normToJs(env, *outcome.norm) : env.Undefined();
  return result;
}

// A vector as float64. Only another dtype is copied.
class Widened {
 public:
  Widened(cpu::CpuBackend& host, Vector vector, uint64_t size)
      : copy_(vector.dtype == Dtype::float64 ? 0 : size * sizeof(double)),
        data_(copy_.data() ? copy_.data() : vector.data) {
    if (copy_.data()) cpu::scale(host, vector, 0, reinterpret_cast<double*>(copy_.data()), size);
    if (std::isinf(cpu::largestMagnitude(host, {data_, Dtype::float64}, size)))
      firstNonFinite_ = matrix::firstNonFinite(vector, size).value_or(0);
  }

  const std::byte* data() const { return data_; }
  std::optional<uint64_t> firstNonFinite() const { return firstNonFinite_; }

 private:
  const Pages copy_;
  const std::byte* const data_;
  std::optional<uint64_t> firstNonFinite_;
};

// (options, matrix, values, bounds, x, xDtype, b, bDtype). src/engine/rounded-rows.ts describes them.
class Call {
 public:
  explicit Call(const Napi::CallbackInfo& info)
      : backend_(backendArgument(optionOf(info[0], "backend"))),
        bScale_(numberOption(info[0], "bScale").value_or(1)),
        tolerances_(tolerancesOf(optionOf(info[0], "tolerances"))),
        matrix_(matrixArgument(info[1])),
        multiplier_(*matrix_.matrix, matrix_.matrix->builtForm<sparse::Slices>("slices")),
        scales_(matrix_.matrix->builtForm<dense::RowScales>("scales")),
        x_(info[4], info[5], "x"),
        vectors_(x_.size() / multiplier_.elements().columns),
        values_(info[2], "values", vectors_ * multiplier_.elements().rows) {
    if (x_.size() != vectors_ * multiplier_.elements().columns)
      throw wrongArgument(info[4], "x", "whole vectors");
    if (!info[3].IsUndefined()) bounds_.emplace(info[3], "bounds", values_.size());
    if (info[6].IsUndefined()) return;
    b_.emplace(info[6], info[7], "b");
    if (vectors_ != 1 || b_->size() != values_.size())
      throw wrongArgument(info[6], "b", "an element for each row");
  }

  Outcome compute() const {
    cpu::CpuBackend& host = multiplier_.host();
    const uint64_t rows = multiplier_.elements().rows, columns = multiplier_.elements().columns;
    const Widened x(host, x_.vector(), x_.size());
    const Widened b(host, b_ ? b_->vector() : Vector{nullptr, Dtype::float64}, b_ ? rows : 0);
    Outcome outcome{x.firstNonFinite(), b.firstNonFinite(), {}, {}};
    if (outcome.nonFiniteInX || outcome.nonFiniteInB) return outcome;
    for (uint64_t vector = 0; vector < vectors_; vector++) {
      const Operands operands{x.data() + vector * columns * sizeof(double), b.data(), bScale_};
      double* const values = values_.data() + vector * rows;
      const sparse::Results results{values, bounds_ ? bounds_->data() + vector * rows : nullptr, tolerances_};
      const auto found = multiplier_.elements().isDense()
                             ? dense::multiply(*matrix_.matrix, scales_.get(), operands, results)
                             : multiplier_.multiplyOn(backend_, operands, results);
      if (found.firstOverflowingRow) return {{}, {}, {vector * rows + *found.firstOverflowingRow}, {}};
      outcome.findings.isAnyMissed |= found.isAnyMissed;
      outcome.findings.isAnyTiny |= found.isAnyTiny;
      if (b_) outcome.norm = multiplier_.normOfRows(operands, values, found);
    }
    return outcome;
  }

 private:
  static std::optional<Tolerances> tolerancesOf(Napi::Value options) {
    return options.IsUndefined() ? std::nullopt : std::optional(tolerancesArgument(options));
  }

  const std::shared_ptr<Backend> backend_;
  const double bScale_;
  const std::optional<Tolerances> tolerances_;
  const MatrixInUse matrix_;
  const sparse::Multiplier multiplier_;
  const std::shared_ptr<const dense::RowScales> scales_;
  const HeldVector x_;
  const uint64_t vectors_;
  const HeldNumbers values_;
  std::optional<HeldNumbers> bounds_;
  std::optional<HeldVector> b_;
};

Napi::Value roundRowsSync(const Napi::CallbackInfo& info) {
  return outcomeToJs(info.Env(), markingDeviceFaults(info.Env(), [&] { return Call(info).compute(); }));
}

Napi::Value roundRows(const Napi::CallbackInfo& info) {
  const auto call = std::make_shared<Call>(info);
  return PromiseWorker<Outcome>::start(
      info[1].As<Napi::Object>(), [call] { return call->compute(); }, outcomeToJs, [] {});
}

}  // namespace

void exportRoundedRows(Napi::Env env, Napi::Object exports) {
  exports["roundRows"] = Napi::Function::New(env, roundRows);
  exports["roundRowsSync"] = Napi::Function::New(env, roundRowsSync);
}

}  // namespace qdot::addon
