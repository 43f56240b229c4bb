#pragma once

#include <napi.h>

#include <cstdint>
#include <functional>
#include <memory>

#include "matrix/matrix.h"

namespace qdot::addon {

struct FormRecipe {
  // The most memory that the form takes.
  uint64_t bytes;
  // The matrix must still be there.
  std::function<std::shared_ptr<matrix::Form>()> make;
};

// Throws for a name that is no form.
FormRecipe recipeOf(Napi::Value name, const matrix::Matrix& matrix);

}  // namespace qdot::addon
