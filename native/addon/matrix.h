#pragma once

#include <napi.h>

#include <memory>
#include <string>

#include "addon/arguments.h"
#include "matrix/matrix.h"

namespace qdot::addon {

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
  std::shared_ptr<HeldVector> elements;
};

MatrixInUse matrixArgument(Napi::Value value);
uint64_t columnsArgument(Napi::Value value);

// Adds the class Matrix, and formBytes().
void exportMatrix(Napi::Env env, Napi::Object exports);
// The (dtype, rows, columns) from this argument on, as elements that cannot be read.
matrix::Elements shapeArguments(const Napi::CallbackInfo& info, size_t first);

}  // namespace qdot::addon
