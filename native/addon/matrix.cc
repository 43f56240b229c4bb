#include "addon/matrix.h"

#include <optional>
#include <utility>

#include "addon/backends.h"
#include "addon/forms.h"
#include "addon/promise_worker.h"
#include "matrix/narrowing.h"

namespace qdot::addon {
namespace {

constexpr napi_type_tag kMatrixTag = {0x71646f742d6d6174, 0x7269782d68616e64};
constexpr int64_t kMaxElements = int64_t{1} << 52;

class MatrixObject final : public Napi::ObjectWrap<MatrixObject> {
 public:
  // (host, elements, dtype, columns), and if sparse (rowStarts, columnIndices)
  explicit MatrixObject(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const auto host = cpuArgument(info[0], "host");
    const auto held = std::make_shared<HeldElements>(HeldElements{{info[1], info[2], "elements"}});
    const uint64_t columns = columnsArgument(info[3]), size = held->data.size();
    Elements elements{held->data.vector(), size / columns, columns};
    if (!info[4].IsUndefined()) {
      const HeldIndices& starts = held->rowStarts.emplace(info[4], "rowStarts");
      if (starts.size() < 2 || starts.data()[starts.size() - 1] != size || bytesPer(elements.data.dtype) < 4)
        throw wrongArgument(info[4], "rowStarts",
                            "starts that end with the count of float64 or float32 elements");
      elements = {elements.data, starts.size() - 1, columns, starts.data(),
                  held->columnIndices.emplace(info[5], "columnIndices", size).data()};
    } else if (elements.rows == 0 || elements.size() != size) {
      throw wrongArgument(info[3], "columns", "a divisor of the number of elements, which is not 0,");
    }
    held_ = {std::make_shared<matrix::Matrix>(matrix::Matrix{host, elements}), held};
    info.This().As<Napi::Object>().TypeTag(&kMatrixTag);
  }

  const MatrixInUse& open() const {
    if (!held_.matrix) throw Napi::Error::New(Env(), "the matrix is closed");
    if (!held_.elements->data.intact())
      throw Napi::TypeError::New(Env(), "the elements were detached or resized");
    return held_;
  }

  Napi::Value firstNonFinite(const Napi::CallbackInfo&) {
    return PromiseWorker<std::optional<uint64_t>>::start(
        Value(), [matrix = open().matrix] { return matrix->firstNonFinite(); }, countToJs, [held = held_] {});
  }

  Napi::Value isCanonical(const Napi::CallbackInfo&) {
    return PromiseWorker<bool>::start(
        Value(), [matrix = open().matrix] { return matrix->isCanonical(); }, flagToJs, [held = held_] {});
  }

  // (form)
  Napi::Value formBytes(const Napi::CallbackInfo& info) {
    return countToJs(Env(), recipeOf(info[0], *open().matrix).bytes);
  }

  // (form, milliseconds)
  Napi::Value build(const Napi::CallbackInfo& info) {
    const auto compute = [slice = sliceArgument(info[1]), form = formNamed(info[0])] {
      return form->build(Deadline::clock::now() + slice);
    };
    return PromiseWorker<bool>::start(Value(), compute, flagToJs, [held = held_] {});
  }

  // (form)
  void buildSync(const Napi::CallbackInfo& info) { formNamed(info[0])->build(Deadline::max()); }

  // (form)
  void drop(const Napi::CallbackInfo& info) {
    Forms dropped;
    dropped.insert(open().matrix->forms.extract(stringArgument(info[0], "form")));
    free(std::move(dropped));
  }

  void close(const Napi::CallbackInfo&) {
    // The caller may be about to give the elements' pages back.
    if (held_.elements.use_count() > 1) throw Napi::Error::New(Env(), "the matrix is still in use");
    if (const auto matrix = std::exchange(held_, {}).matrix) free(std::move(matrix->forms));
  }

 private:
  using Forms = decltype(matrix::Matrix::forms);

  std::shared_ptr<matrix::Form> formNamed(Napi::Value name) {
    matrix::Matrix& matrix = *open().matrix;
    const std::string key = stringArgument(name, "form");
    if (!matrix.forms.contains(key)) matrix.forms.emplace(key, recipeOf(name, matrix).make());
    return matrix.forms.at(key);
  }

  // Giving gigabytes back can take a large part of a second, so another thread does it.
  void free(Forms forms) {
    if (forms.empty()) return;
    const auto clear = [last = std::make_shared<Forms>(std::move(forms))] {
      last->clear();
      return true;
    };
    PromiseWorker<bool>::start(Value(), clear, flagToJs, [] {});
  }

  MatrixInUse held_;
};

// (form, dtype, rows, columns)
Napi::Value formBytes(const Napi::CallbackInfo& info) {
  return countToJs(info.Env(), recipeOf(info[0], {nullptr, shapeArguments(info, 1)}).bytes);
}

}  // namespace

MatrixInUse matrixArgument(Napi::Value value) {
  if (!value.IsObject() || !value.As<Napi::Object>().CheckTypeTag(&kMatrixTag))
    throw wrongArgument(value, "matrix", "a Matrix");
  return MatrixObject::Unwrap(value.As<Napi::Object>())->open();
}

uint64_t columnsArgument(Napi::Value value) {
  return integerArgument(value, "columns", 1, matrix::kMaxColumns);
}

Elements shapeArguments(const Napi::CallbackInfo& info, size_t first) {
  const auto dtype = static_cast<Dtype>(integerArgument(info[first], "dtype", 0, kDtypeCount - 1));
  const uint64_t columns = columnsArgument(info[first + 2]);
  const uint64_t rows =
      integerArgument(info[first + 1], "rows", 1, kMaxElements / static_cast<int64_t>(columns));
  return {{nullptr, dtype}, rows, columns};
}

void exportMatrix(Napi::Env env, Napi::Object exports) {
  exports["formBytes"] = Napi::Function::New(env, formBytes);
  exports["Matrix"] = MatrixObject::DefineClass(
      env, "Matrix",
      {
          MatrixObject::InstanceMethod<&MatrixObject::firstNonFinite>("firstNonFinite"),
          MatrixObject::InstanceMethod<&MatrixObject::isCanonical>("isCanonical"),
          MatrixObject::InstanceMethod<&MatrixObject::formBytes>("formBytes"),
          MatrixObject::InstanceMethod<&MatrixObject::build>("build"),
          MatrixObject::InstanceMethod<&MatrixObject::buildSync>("buildSync"),
          MatrixObject::InstanceMethod<&MatrixObject::drop>("drop"),
          MatrixObject::InstanceMethod<&MatrixObject::close>("close"),
      });
}

}  // namespace qdot::addon
