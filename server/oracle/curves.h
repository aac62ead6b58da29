// What each advertiser expects from each lower report. Budgets are valid, and fit the ladder.
#pragma once

#include <vector>

#include "server/oracle/ladder.h"
#include "server/splits/lies.h"
#include "server/splits/table_filler.h"

namespace trueseed::oracle {

absl::StatusOr<std::vector<Curve>> CurvesOfTable(const Ladder& ladder, TableAim aim,
                                                 const std::vector<int>& budgets);

// Takes the mean over every split.
absl::StatusOr<std::vector<Curve>> CurvesOfShuffle(const Ladder& ladder,
                                                   const std::vector<int>& budgets);

// Refuses an ordering that does not give each advertiser its budget.
absl::StatusOr<std::vector<Curve>> CurvesOfOrdering(const Ladder& ladder, const Ordering& ordering,
                                                    const std::vector<int>& budgets);

}  // namespace trueseed::oracle
