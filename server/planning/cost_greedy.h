// The lazy greedy by gain for cost. No guarantee depends on it.
#pragma once

#include "server/planning/greedy.h"
#include "server/planning/plan_spec.h"

namespace trueseed {

// The store's stop seeds, and then up to `most` in all, for as long as some seed gains and the sum
// stays within max_micros. The first costs min_micros at most.
//
// A sum that falls just short of a dear seed leaves nearly its price unspent. So within the sums to
// certify, such a seed waits while cheaper ones are nearly as good.
absl::StatusOr<Ladder> ChooseCostLadder(const SampleStore& store, const Pricing& pricing,
                                        size_t most, double quality);

}  // namespace trueseed
