// An upper bound on maximum coverage, from its Lagrangian dual.
//
// Give each sample R a weight l(R) in [0, 1], and each seed the sum of its samples' weights as its
// score. Then t seeds cover at most the sum of 1 - l(R) plus the t largest scores: a covered sample
// has its weight counted at least once. Any weights are sound, and subgradient steps make them
// tight for one total.
#pragma once

#include <cstdint>
#include <span>

#include "server/planning/greedy.h"

namespace trueseed {

// Lowers `ladder.ceiling` for every total, with weights tuned to the total `anchor`.
absl::Status TightenCeiling(const SampleStore& store, size_t anchor, Ladder& ladder);

}  // namespace trueseed
