// Probabilities that foretell each exposure well can still give cascades that are too large, since
// real exposures add up to less than independent ones do.
#pragma once

#include <span>

#include "server/learning/trial_table.h"

namespace trueseed {

// The factor, at most 1, at which cascades from the log's own initiators reach as many as adopted.
// `probabilities` are by edge.
absl::StatusOr<double> MatchSpread(const HistoryReader& reader, const TrialTable& table,
                                   std::span<const float> probabilities, MemoryBudget& budget,
                                   const StopCheck& stop);

}  // namespace trueseed
