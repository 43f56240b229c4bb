#pragma once

#include <memory>

#include "core/exact_sum.h"
#include "core/narrow_rows.h"
#include "core/pairs.h"
#include "core/plan.h"
#include "core/profile.h"

namespace qdot {

// One pair of vectors, from the first pass to the last. A backend keeps here whatever makes later passes
// cheaper: block summaries, or the vectors themselves on a device. One thread uses it at a time.
//
// Results depend on the pairs and the plan alone, never on the backend, the threads or the order.
class Session {
 public:
  virtual ~Session() = default;
  virtual Profile profile() = 0;
  // Meaningful where all pairs are finite and the plan assigns every non-empty bin. Safe regardless.
  virtual ExactSum sum(const Plan& plan) = 0;
};

// Safe to use from many threads. It outlives its sessions, and so do their vectors.
class Backend {
 public:
  virtual ~Backend() = default;
  // Cheap: the vectors are first read in a pass.
  virtual std::unique_ptr<Session> open(Pairs pairs) = 0;
  // Cheap too: the rows are first read in a sum.
  virtual std::unique_ptr<RowSummer> hold(NarrowRows rows) = 0;
};

}  // namespace qdot
