#pragma once

#include <napi.h>

#include <memory>
#include <optional>
#include <string>

#include "addon/held_array.h"
#include "matrix/matrix.h"

namespace qdot::addon {

struct HeldElements {
  HeldVector data;
  // Those of a sparse matrix.
  std::optional<HeldIndices> rowStarts = {}, columnIndices = {};
};

// What work needs to keep of a matrix's handle, which cannot be closed meanwhile. Only the event loop may
// destroy it.
struct MatrixInUse {
  // Throws unless that form is built.
  template <class Kind>
  std::shared_ptr<Kind> form(Napi::Env env, const std::string& name) const {
    if (auto built = matrix->builtForm<Kind>(name)) return built;
    throw Napi::Error::New(env, "the matrix has no form \"" + name + "\" yet");
  }

  std::shared_ptr<matrix::Matrix> matrix;
  std::shared_ptr<HeldElements> elements;
};

MatrixInUse matrixArgument(Napi::Value value);
uint64_t columnsArgument(Napi::Value value);

// Adds the class Matrix, and formBytes().
void exportMatrix(Napi::Env env, Napi::Object exports);
// The (dtype, rows, columns) from this argument on, as elements that cannot be read.
Elements shapeArguments(const Napi::CallbackInfo& info, size_t first);

}  // namespace qdot::addon
