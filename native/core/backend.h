#pragma once

#include <memory>
#include <vector>

#include "core/candidate_source.h"
#include "core/exact_sum.h"
#include "core/matrix_elements.h"
#include "core/narrow_rows.h"
#include "core/pairs.h"
#include "core/plan.h"
#include "core/profile.h"
#include "core/sparse_rows.h"

namespace qdot {

struct TimedProfile {
  Profile profile;
  // The share of the pass's time that went to summing.
  double sumShare;
};

// One pair of vectors, from the first pass to the last. A backend keeps here whatever makes later passes
// cheaper: block summaries, or the vectors themselves on a device. One thread uses it at a time.
//
// Results depend on the pairs and the plan alone, never on the backend, the threads or the order.
class Session {
 public:
  virtual ~Session() = default;
  virtual Profile profile() = 0;
  // The sum has a meaning only if all pairs are finite and the plan assigns every non-empty bin, but the call
  // is safe in any case.
  virtual ExactSum sum(const Plan& plan) = 0;

  // The rest lets a backend read the vectors once where the plan can be guessed. It changes no result.

  // Profiles while summing under `guess`, so that a later sum need only mend the bins that differ.
  virtual TimedProfile profileAndSum(const Plan& /*guess*/) { return {profile(), 0}; }
  // Profiles about `pairs` of the pairs, spread evenly, to make a guess from. No bins means no sample.
  virtual Profile sample(uint64_t /*pairs*/) { return {}; }
  // Says whether the sum under `plan` is known already, so that `sum` would read nothing.
  virtual bool hasSum(const Plan& /*plan*/) const { return false; }
};

struct PlannedPairs {
  Pairs pairs;
  Plan plan;
};

// A backend is safe to use from many threads. It and the vectors must outlive their sessions.
class Backend {
 public:
  virtual ~Backend() = default;
  // Opening is cheap, since the vectors are first read in a pass.
  virtual std::unique_ptr<Session> open(Pairs pairs) = 0;
  // The sums of many short pairs of vectors, which a device takes together.
  virtual std::vector<ExactSum> sumEach(const std::vector<PlannedPairs>& rows) {
    std::vector<ExactSum> sums;
    for (const PlannedPairs& row : rows) sums.push_back(open(row.pairs)->sum(row.plan));
    return sums;
  }
  // Holding is cheap too, since the rows are first read in a sum.
  virtual std::unique_ptr<RowSummer> hold(NarrowRows rows) = 0;
  // As `hold`, for a search. A backend that gives null leaves the scan to the host's kernels.
  virtual std::unique_ptr<CandidateSource> holdForSearch(SearchRows) { return nullptr; }
  // The same for sparse products and solvers. It reads the rows' lengths.
  virtual std::unique_ptr<SparseRows> holdSparse(const Elements&) { return nullptr; }
};

}  // namespace qdot
