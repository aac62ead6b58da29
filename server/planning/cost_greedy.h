// The lazy greedy by gain for cost. No guarantee depends on it.
#pragma once

#include "server/planning/greedy.h"
#include "server/planning/plan_spec.h"

namespace trueseed {

// A seed is a lump if it adds more to the reach so far than this part of the tolerance.
inline constexpr double kLump = 0.25;
inline constexpr double kNearlyAsGood = 0.6;  // as a lump, for its cost

// The store's stop seeds, and then others for as long as some seed gains and the spec's limits
// hold. The first costs min_micros at most. Seeds past those limits follow, for about the price of
// the first `spare`, to show what else there is.
//
// A sum that falls just short of a dear seed leaves nearly its price unspent. So within the sums to
// certify, such a seed waits while cheaper ones are nearly as good.
absl::StatusOr<Ladder> ChooseCostLadder(const SampleStore& store, const PlanSpec& spec,
                                        size_t spare);

}  // namespace trueseed
