// The addon's entry. src/engine/addon.ts has the types of what it exports.

#include <napi.h>

#include "addon/backends.h"
#include "addon/background.h"
#include "addon/blocked_product.h"
#include "addon/matrix.h"
#include "addon/memory.h"
#include "addon/product.h"
#include "addon/rounded_dots.h"
#include "addon/rounded_rows.h"
#include "addon/search.h"
#include "addon/session.h"
#include "addon/solver.h"
#include "addon/vectors.h"

namespace {

Napi::Object init(Napi::Env env, Napi::Object exports) {
  qdot::addon::prepareBackground(env);
  qdot::addon::exportBackends(env, exports);
  qdot::addon::exportSession(env, exports);
  qdot::addon::exportRoundedDots(env, exports);
  qdot::addon::exportMatrix(env, exports);
  qdot::addon::exportProduct(env, exports);
  qdot::addon::exportRoundedRows(env, exports);
  qdot::addon::exportBlockedProduct(env, exports);
  qdot::addon::exportVectors(env, exports);
  qdot::addon::exportSolver(env, exports);
  qdot::addon::exportSearch(env, exports);
  qdot::addon::exportMemory(env, exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(qdot, init)
