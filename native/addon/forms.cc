// Every form that a matrix can have, under its name in the type Form of src/engine/addon.ts.

#include "addon/forms.h"

#include "addon/arguments.h"
#include "dense/row_scales.h"
#include "matrix/digits_form.h"
#include "search/codes_form.h"
#include "solver/survey.h"
#include "sparse/slices.h"

namespace qdot::addon {
namespace {

template <class Kind, class... Settings>
FormRecipe recipe(const matrix::Matrix& matrix, Settings... settings) {
  return {Kind::bytesFor(matrix.elements, settings...),
          [&matrix, settings...] { return std::make_shared<Kind>(matrix, settings...); }};
}

}  // namespace

FormRecipe recipeOf(Napi::Value name, const matrix::Matrix& matrix) {
  const std::string form = stringArgument(name, "form");
  const auto plan = matrix.builtForm<const sparse::SlicePlan>("slicePlan");
  if (form == "slicePlan") return recipe<sparse::SlicePlan>(matrix);
  if (form == "slices" && plan) return recipe<sparse::Slices>(matrix, plan);
  if (form == "survey" && matrix.elements.rows == matrix.elements.columns)
    return recipe<solver::Survey>(matrix);
  if (!matrix.elements.isDense())
    throw wrongArgument(name, "form", "a form that this sparse matrix can have");
  if (form == "digits") return recipe<matrix::DigitsForm>(matrix);
  if (form == "scales") return recipe<dense::RowScales>(matrix);
  if (form == "codes") return recipe<search::CodesForm>(matrix, search::Origin::zero);
  if (form == "shifted codes") return recipe<search::CodesForm>(matrix, search::Origin::amongRows);
  throw wrongArgument(name, "form", "the name of a form");
}

}  // namespace qdot::addon
