// Chooses the prior, on a sample of the users' histories.
#pragma once

#include "server/learning/estimates.h"
#include "server/learning/survey.h"

namespace trueseed {

struct Tuning {
  Prior gross;  // with the strengths that best predict held-out campaigns
  Prior net;
  double unprompted_share = 0;  // of the prompted adoptions: those that would have happened anyway
};

// `survey` is of all users.
absl::StatusOr<Tuning> Tune(const HistoryReader& reader, const Survey& survey, MemoryBudget& budget,
                            const Supervision& supervision);

}  // namespace trueseed
