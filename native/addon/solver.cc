#include "addon/solver.h"

#include <memory>
#include <optional>
#include <stdexcept>

#include "addon/backends.h"
#include "addon/held_array.h"
#include "addon/matrix.h"
#include "addon/promise_worker.h"
#include "addon/session.h"
#include "cpu/vectors.h"
#include "solver/derived.h"
#include "solver/host_workspace.h"
#include "solver/iteration.h"

namespace qdot::addon {
namespace {

using solver::Survey;

// (matrix)
Napi::Value surveyOf(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const MatrixInUse held = matrixArgument(info[0]);
  const Survey::Findings found = held.form<Survey>(env, "survey")->findings();
  const auto entryAt = [&](uint64_t row, uint64_t column) {
    auto entry = Napi::Object::New(env);
    entry["row"] = countToJs(env, row);
    entry["column"] = countToJs(env, column);
    entry["value"] = held.matrix->elements.at(row, column);
    entry["mirror"] = held.matrix->elements.at(column, row);
    return entry;
  };
  auto result = Napi::Object::New(env);
  result["nonZeros"] = countToJs(env, found.nonZeros);
  result["isExactlySymmetric"] = found.isExactlySymmetric;
  result["isAnyPositiveOffDiagonal"] = found.isAnyPositiveOffDiagonal;
  if (const auto row = found.firstNonPositiveDiagonal) result["nonPositiveDiagonal"] = entryAt(*row, *row);
  if (const auto place = found.firstAsymmetry) result["asymmetry"] = entryAt(place->first, place->second);
  return result;
}

// (matrix, to)
Napi::Value copyDiagonal(const Napi::CallbackInfo& info) {
  const MatrixInUse held = matrixArgument(info[0]);
  const auto survey = held.form<Survey>(info.Env(), "survey");
  const auto to = std::make_shared<HeldNumbers>(info[1], "to", survey->diagonal().size());
  const auto compute = [=] {
    cpu::scale(*held.matrix->host, cpu::vectorOf(survey->diagonal().data()), 0, to->data(), to->size());
    return true;
  };
  return PromiseWorker<bool>::start(info[0].As<Napi::Object>(), compute, flagToJs, [] {});
}

Napi::Value countsToJs(Napi::Env env, const solver::EntryCounts& counts) {
  auto result = Napi::Object::New(env);
  result["perforated"] = countToJs(env, counts.perforated);
  result["half"] = countToJs(env, counts.half);
  result["single"] = countToJs(env, counts.single);
  result["double"] = countToJs(env, counts.full);
  return result;
}

// ({tolerance, first, end}, matrix, rowStarts, columnIndices, values)
Napi::Value deriveRows(const Napi::CallbackInfo& info) {
  const auto tolerance = numberOption(info[0], "tolerance");
  const Napi::Value firstRow = optionOf(info[0], "first"), endRow = optionOf(info[0], "end");
  const MatrixInUse held = matrixArgument(info[1]);
  const auto survey = held.form<Survey>(info.Env(), "survey");
  const uint64_t rows = held.matrix->elements.rows, entries = survey->findings().nonZeros;
  const uint64_t end = integerArgument(endRow, "end", 1, rows),
                 first = integerArgument(firstRow, "first", 0, end - 1);
  const auto rowStarts = std::make_shared<HeldIndices>(info[2], "rowStarts", rows + 1);
  const auto columnIndices = std::make_shared<HeldIndices>(info[3], "columnIndices", entries);
  const auto values = std::make_shared<HeldNumbers>(info[4], "values", entries);
  const auto compute = [=] {
    return solver::deriveRows(*held.matrix, *survey, tolerance, first, end,
                              {rowStarts->data(), columnIndices->data(), values->data()});
  };
  return PromiseWorker<solver::EntryCounts>::start(info[1].As<Napi::Object>(), compute, countsToJs, [] {});
}

Napi::Value turnToJs(Napi::Env env, const solver::TurnOutcome& outcome) {
  auto result = Napi::Object::New(env);
  result["pause"] = static_cast<int>(outcome.pause);
  result["steps"] = countToJs(env, outcome.steps);
  result["value"] = outcome.value;
  return result;
}

// An iteration, with all that it reads.
struct State {
  explicit State(const Napi::CallbackInfo& info)
      : isPowerMethod(stringArgument(optionOf(info[0], "name"), "name") == "powerMethod"),
        isExact(optionOf(info[0], "isExact").ToBoolean()),
        limit(numberOption(info[0], "limit").value_or(0)),
        held(matrixArgument(info[1])),
        slices(held.form<sparse::Slices>(info.Env(), "slices")),
        room(info[2], "room", kSlotCount * held.matrix->elements.rows),
        backend(backendArgument(info[3])),
        onHost({*held.matrix, slices}, room.data()) {
    if (held.matrix->elements.rows != held.matrix->elements.columns)
      throw wrongArgument(info[1], "matrix", "a square Matrix");
  }

  // It may upload the matrix, so it is not for the event loop.
  void open() {
    if ((rows = slices->on(backend))) onDevice = rows->openWorkspace();
    Workspace& vectors = onDevice ? static_cast<Workspace&>(*onDevice) : onHost;
    iteration = isPowerMethod ? solver::powerMethod(vectors, isExact)
                              : solver::conjugateGradient(vectors, isExact, onHost[Slot::diagonal], limit);
  }

  solver::Iteration& started() const {
    if (!iteration) throw std::logic_error("the iteration has not started");
    return *iteration;
  }

  Session& nextSession() {
    if (!onDevice) throw std::logic_error("the vectors are not on a device");
    const auto [u, v] = iteration->nextPair();
    if (!session) session = onDevice->open(u, v);
    return *session;
  }

  const bool isPowerMethod, isExact;
  const double limit;
  const MatrixInUse held;
  const std::shared_ptr<sparse::Slices> slices;
  const HeldNumbers room;
  const std::shared_ptr<Backend> backend;
  solver::HostWorkspace onHost;
  std::shared_ptr<SparseRows> rows;
  std::unique_ptr<DeviceWorkspace> onDevice;
  std::unique_ptr<Session> session;
  std::unique_ptr<solver::Iteration> iteration;
};

class IterationObject final : public Napi::ObjectWrap<IterationObject> {
 public:
  // ({name, limit, isExact}, matrix, room, backend)
  explicit IterationObject(const Napi::CallbackInfo& info)
      : ObjectWrap(info), state_(std::make_unique<State>(info)) {}

  // (x, r)
  Napi::Value start(const Napi::CallbackInfo& info) {
    const auto x = vectorArgument(info[0], "x"), r = vectorArgument(info[1], "r");
    const auto compute = [x, r](State& state) {
      if (!state.iteration) state.open();
      state.session.reset();
      return state.iteration->start(x->data(), r->data());
    };
    return run<std::optional<double>>(compute, numberToJs);
  }

  // ({dot, absoluteTarget, relativeTarget, milliseconds}, norms)
  Napi::Value advance(const Napi::CallbackInfo& info) {
    const auto dot = numberOption(info[0], "dot");
    const double absolute = numberOption(info[0], "absoluteTarget").value_or(0);
    const double relative = numberOption(info[0], "relativeTarget").value_or(0);
    const auto slice = sliceArgument(optionOf(info[0], "milliseconds"));
    const auto norms = std::make_shared<HeldNumbers>(info[1], "norms");
    if (norms->size() == 0) throw wrongArgument(info[1], "norms", "room for a step");
    const auto compute = [=](State& state) {
      state.session.reset();
      return state.started().advance(
          {dot, absolute, relative, Deadline::clock::now() + slice, {norms->data(), norms->size()}});
    };
    return run<solver::TurnOutcome>(compute, turnToJs);
  }

  // (x)
  Napi::Value read(const Napi::CallbackInfo& info) {
    const auto x = vectorArgument(info[0], "x");
    return run<bool>([x](State& state) { return state.started().read(x->data()), true; }, flagToJs);
  }

  // On the CPU. Gives where the two vectors begin in the room.
  Napi::Value nextPair(const Napi::CallbackInfo&) {
    const State& state = idle();
    const auto [u, v] = state.started().nextPair();
    if (state.onDevice) throw Napi::Error::New(Env(), "the vectors are on a device");
    auto places = Napi::Array::New(Env(), 2);
    places[0u] = countToJs(Env(), state.onHost[u] - state.room.data());
    places[1u] = countToJs(Env(), state.onHost[v] - state.room.data());
    return places;
  }

  // On a device, these two are the passes of a session on the next pair.
  Napi::Value profile(const Napi::CallbackInfo&) {
    return run<TimedProfile>(
        [](State& state) {
          return TimedProfile{state.nextSession().profile(), 0};
        },
        toJs);
  }

  // (plan)
  Napi::Value sum(const Napi::CallbackInfo& info) {
    return run<ExactSum>(
        [plan = planArgument(info[0])](State& state) { return state.nextSession().sum(plan); }, toJs);
  }

  void close(const Napi::CallbackInfo&) {
    if (state_) idle();
    state_.reset();
  }

 private:
  State& idle() const {
    if (!state_ || isBusy_) throw Napi::Error::New(Env(), "the iteration is closed, or still at work");
    return *state_;
  }

  std::shared_ptr<HeldNumbers> vectorArgument(Napi::Value value, const std::string& name) const {
    return std::make_shared<HeldNumbers>(value, name, idle().room.size() / kSlotCount);
  }

  template <class Result, class Work>
  Napi::Value run(Work work, typename PromiseWorker<Result>::ToJs toJs) {
    // The pool sets the floating-point environment for the scalars too.
    const auto compute = [work, &state = idle()] {
      Result result{};
      try {
        state.held.matrix->host->pool().run(1, [&] { result = work(state); });
      } catch (const DeviceFault&) {
        state.slices->forget(state.rows);
        throw;
      }
      return result;
    };
    isBusy_ = true;
    return PromiseWorker<Result>::start(Value(), compute, toJs, [this] { isBusy_ = false; });
  }

  std::unique_ptr<State> state_;
  bool isBusy_ = false;
};

}  // namespace

void exportSolver(Napi::Env env, Napi::Object exports) {
  exports["surveyOf"] = Napi::Function::New(env, surveyOf);
  exports["copyDiagonal"] = Napi::Function::New(env, copyDiagonal);
  exports["deriveRows"] = Napi::Function::New(env, deriveRows);
  exports["Iteration"] = IterationObject::DefineClass(
      env, "Iteration",
      {
          IterationObject::InstanceMethod<&IterationObject::start>("start"),
          IterationObject::InstanceMethod<&IterationObject::advance>("advance"),
          IterationObject::InstanceMethod<&IterationObject::read>("read"),
          IterationObject::InstanceMethod<&IterationObject::nextPair>("nextPair"),
          IterationObject::InstanceMethod<&IterationObject::profile>("profile"),
          IterationObject::InstanceMethod<&IterationObject::sum>("sum"),
          IterationObject::InstanceMethod<&IterationObject::close>("close"),
      });
}

}  // namespace qdot::addon
