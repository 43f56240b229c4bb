#include "core/self_test.h"

#include "core/hard_cases.h"
#include "core/hard_rows.h"
#include "core/hard_scans.h"
#include "core/hard_sparse.h"
#include "core/reference.h"

namespace qdot {

std::optional<std::string> firstDisagreement(Backend& backend, uint64_t cases, uint64_t maxSize) {
  for (uint64_t number = 0; number < cases; number++) {
    const HardCase hardCase(number, maxSize);
    const Profile profile = referenceProfile(hardCase.pairs());
    const auto session = backend.open(hardCase.pairs());
    if (!(session->profile() == profile)) return "wrong profile of " + hardCase.describe();
    if (profile.firstNonFinite != kAllFinite) continue;
    for (const Plan& plan : hardCase.plans(profile)) {
      ExactSum expected;
      addTerms(hardCase.pairs(), plan, expected);
      if (!(session->sum(plan).value() == expected.value())) return "wrong sum of " + hardCase.describe();
    }
  }
  return std::nullopt;
}

std::optional<std::string> firstRowDisagreement(Backend& backend, uint64_t maxColumns) {
  const std::pair<uint64_t, uint64_t> shapes[] = {{2, 1}, {71, 37}, {4, maxColumns}};
  for (const auto& [rows, columns] : shapes) {
    for (const Width widest : {Width::bits16, Width::bits32}) {
      const HardRows hardRows(rows, columns, widest);
      const auto summer = backend.hold(hardRows.rows());
      if (!hardRows.areSummedBy(*summer, 0) || !hardRows.areSummedBy(*summer, rows - 1))
        return "wrong sums of " + std::to_string(rows) + " rows of " + std::to_string(columns) + " digits";
    }
  }
  return std::nullopt;
}

std::optional<std::string> firstScanDisagreement(Backend& backend) {
  using Rows = HardScan::Rows;
  constexpr HardScan::Shape kShapes[] = {{1'203, 7, 1, 5, Metric::cosine},
                                         {403, 2, 6, 3, Metric::dot, Rows::random, true},
                                         {530, 5, 19, 1, Metric::l2},
                                         {150, 1, 2, 2, Metric::l2, Rows::equal}};
  for (const HardScan::Shape& shape : kShapes) {
    const HardScan hardScan(shape);
    if (auto fault = hardScan.faultOf(*backend.holdForSearch(hardScan.rows()))) return fault;
  }
  return std::nullopt;
}

std::optional<std::string> firstSparseDisagreement(Backend& backend) {
  const HardSparse hardSparse(300, 1);
  const auto rows = backend.holdSparse(hardSparse.elements());
  if (auto fault = hardSparse.faultOfProducts(*rows)) return fault;
  return hardSparse.faultOfSteps(*rows->openWorkspace());
}

}  // namespace qdot
