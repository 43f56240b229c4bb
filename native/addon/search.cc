#include "addon/search.h"

#include <memory>
#include <vector>

#include "addon/arguments.h"
#include "addon/backends.h"
#include "addon/matrix.h"
#include "addon/promise_worker.h"
#include "search/inputs.h"
#include "search/origin.h"
#include "search/search.h"

namespace qdot::addon {
namespace {

constexpr int64_t kMaxRows = int64_t{1} << 52, kMaxK = 1 << 24;

Metric metricOption(Napi::Value options) {
  const Napi::Value value = optionOf(options, "metric");
  const std::string name = stringArgument(value, "metric");
  if (name == "dot") return Metric::dot;
  if (name == "cosine") return Metric::cosine;
  if (name == "l2") return Metric::l2;
  throw wrongArgument(value, "metric", "dot, cosine or l2");
}

uint64_t wholeRowsOf(const HeldVector& vector, uint64_t columns, Napi::Value given, const std::string& name) {
  if (vector.size() % columns != 0) throw wrongArgument(given, name, "whole rows");
  return vector.size() / columns;
}

// RowFilter reads two bytes past the one that holds a row's bit.
uint8_t* bitsArgument(Napi::Value value, uint64_t rows) {
  auto bits = bytesArgument(value, "allowed");
  if (bits.ByteLength() < rows / 8 + 3) throw wrongArgument(value, "allowed", "rows / 8 + 3 bytes");
  return bits.Data();
}

class SearchObject final : public Napi::ObjectWrap<SearchObject> {
 public:
  // (matrix, options, queries, dtype, table, filled, firstRow, allowed, form, ownRows)
  explicit SearchObject(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    search::SearchRequest request{};
    request.metric = metricOption(info[1]);
    if (const Napi::Value cutoff = optionOf(info[1], "threshold"); !cutoff.IsUndefined()) {
      if (!cutoff.IsNumber()) throw wrongArgument(cutoff, "threshold", "a number");
      request.cutoff = cutoff.As<Napi::Number>().DoubleValue();
    }
    const MatrixInUse used = matrixArgument(info[0]);
    const matrix::Matrix& matrix = *used.matrix;
    if (!matrix.elements.isDense()) throw wrongArgument(info[0], "matrix", "a dense Matrix");
    const auto hold = [&](Napi::Value bytes, Napi::Value dtype, const char* name) -> const HeldVector& {
      return *arrays_.emplace_back(std::make_shared<HeldVector>(bytes, dtype, name));
    };
    const auto dtypeOf = [&](Dtype dtype) { return Napi::Number::New(Env(), static_cast<int>(dtype)); };
    arrays_.emplace_back(used.elements, &used.elements->data);
    const HeldVector& queries = hold(info[2], info[3], "queries");
    request.queries = queries.vector();
    request.queryCount = wholeRowsOf(queries, matrix.elements.columns, info[2], "queries");

    const uint64_t places = hold(info[4], dtypeOf(Dtype::float64), "table").size();
    uint8_t* const table = info[4].As<Napi::Uint8Array>().Data();
    if (places == 0 || request.queryCount == 0 || places % (2 * request.queryCount) != 0 ||
        reinterpret_cast<uintptr_t>(table) % alignof(double) != 0) {
      throw wrongArgument(info[4], "table",
                          "aligned room for a list of rows and one of scores for each query");
    }
    request.k = places / 2 / request.queryCount;
    request.rows = reinterpret_cast<double*>(table);
    request.scores = request.rows + places / 2;
    request.filled = integerArgument(info[5], "filled", 0, static_cast<int64_t>(request.k));
    request.firstRow = integerArgument(info[6], "firstRow", 0, kMaxRows);
    if (!info[7].IsUndefined()) {
      request.allowed = bitsArgument(info[7], request.firstRow + matrix.elements.rows);
      hold(info[7], dtypeOf(Dtype::float16), "allowed");
    }
    if (!info[9].IsUndefined()) {
      const HeldVector& own = hold(info[9], dtypeOf(Dtype::float64), "ownRows");
      if (own.size() != request.queryCount ||
          reinterpret_cast<uintptr_t>(own.vector().data) % alignof(double) != 0)
        throw wrongArgument(info[9], "ownRows", "an aligned row number for each query");
      request.ownRows = reinterpret_cast<const double*>(own.vector().data);
    }
    const auto form = info[8].IsUndefined()
                          ? nullptr
                          : used.form<search::CodesForm>(Env(), stringArgument(info[8], "form"));
    search_ = std::make_shared<search::Search>(matrix, form, request);
  }

  // (backend, milliseconds)
  Napi::Value advance(const Napi::CallbackInfo& info) {
    const auto compute = [step = stepOn(info[0]), slice = sliceArgument(info[1])] {
      return step(Deadline::clock::now() + slice);
    };
    isRunning_ = true;
    return PromiseWorker<bool>::start(Value(), compute, flagToJs, [this] { isRunning_ = false; });
  }

  // (backend)
  void finishSync(const Napi::CallbackInfo& info) {
    markingDeviceFaults(Env(), [step = stepOn(info[0])] { step(Deadline::max()); });
  }

  Napi::Value scoredPairs(const Napi::CallbackInfo&) { return countToJs(Env(), open()->scoredPairs()); }

  void close(const Napi::CallbackInfo&) {
    requireIdle();
    search_.reset();
    arrays_.clear();
  }

 private:
  void requireIdle() const {
    if (isRunning_) throw Napi::Error::New(Env(), "the search is still running");
  }

  const std::shared_ptr<search::Search>& open() const {
    requireIdle();
    if (!search_) throw Napi::Error::New(Env(), "the search is closed");
    return search_;
  }

  // The step gives whether the search is done.
  std::function<bool(Deadline)> stepOn(Napi::Value backend) const {
    for (const auto& array : arrays_) {
      if (!array->intact())
        throw Napi::TypeError::New(Env(), "an array of the search was detached or resized");
    }
    return [search = open(), backend = backendArgument(backend)](Deadline deadline) {
      return search->advance(backend, deadline);
    };
  }

  std::vector<std::shared_ptr<HeldVector>> arrays_;
  std::shared_ptr<search::Search> search_;
  bool isRunning_ = false;
};

// (matrix)
Napi::Value isFarFromZero(const Napi::CallbackInfo& info) {
  return flagToJs(info.Env(), search::isFarFromZero(*matrixArgument(info[0]).matrix));
}

// (queries, columns, k)
Napi::Value searchBytes(const Napi::CallbackInfo& info) {
  const uint64_t queries = integerArgument(info[0], "queries", 0, kMaxRows),
                 columns = columnsArgument(info[1]);
  return countToJs(info.Env(),
                   search::Search::bytesFor(queries, columns, integerArgument(info[2], "k", 0, kMaxK)));
}

// (queries, dtype, columns, mayBeZero)
Napi::Value firstQueryFault(const Napi::CallbackInfo& info) {
  const HeldVector queries(info[0], info[1], "queries");
  const uint64_t columns = columnsArgument(info[2]);
  const auto fault = search::firstFault(queries.vector(), wholeRowsOf(queries, columns, info[0], "queries"),
                                        columns, info[3].ToBoolean());
  return countToJs(info.Env(), fault);
}

// (numbers, dtype, rows, allowed, isAllowed)
Napi::Value markRows(const Napi::CallbackInfo& info) {
  const HeldVector numbers(info[0], info[1], "numbers");
  const uint64_t rows = integerArgument(info[2], "rows", 0, kMaxRows);
  return countToJs(info.Env(), search::markRows(numbers.vector(), numbers.size(), rows,
                                                bitsArgument(info[3], rows), info[4].ToBoolean()));
}

// (allowed, firstRow, rows)
Napi::Value countAllowed(const Napi::CallbackInfo& info) {
  const uint64_t first = integerArgument(info[1], "firstRow", 0, kMaxRows);
  const uint64_t rows = integerArgument(info[2], "rows", 0, kMaxRows);
  return countToJs(info.Env(), search::countAllowed(bitsArgument(info[0], first + rows), first, rows));
}

}  // namespace

void exportSearch(Napi::Env env, Napi::Object exports) {
  exports["isFarFromZero"] = Napi::Function::New(env, isFarFromZero);
  exports["searchBytes"] = Napi::Function::New(env, searchBytes);
  exports["firstQueryFault"] = Napi::Function::New(env, firstQueryFault);
  exports["markRows"] = Napi::Function::New(env, markRows);
  exports["countAllowed"] = Napi::Function::New(env, countAllowed);
  exports["Search"] =
      SearchObject::DefineClass(env, "Search",
                                {
                                    SearchObject::InstanceMethod<&SearchObject::advance>("advance"),
                                    SearchObject::InstanceMethod<&SearchObject::finishSync>("finishSync"),
                                    SearchObject::InstanceMethod<&SearchObject::scoredPairs>("scoredPairs"),
                                    SearchObject::InstanceMethod<&SearchObject::close>("close"),
                                });
}

}  // namespace qdot::addon
