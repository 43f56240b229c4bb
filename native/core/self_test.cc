#include "core/self_test.h"

#include "core/hard_cases.h"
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

}  // namespace qdot
