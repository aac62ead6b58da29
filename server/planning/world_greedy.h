// The lazy greedy on whole worlds, by gain for cost if there are costs. No guarantee depends on it.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "server/planning/plan_spec.h"
#include "server/planning/world_store.h"

namespace trueseed {

struct WorldLadder {
  std::vector<SeedId> seeds;
  std::vector<SeedGain> gains;  // by place
  size_t sold = 0;              // the first so many are within the spec's limits
  size_t core_seeds = 0;        // the first so many gain most of it through the core
};

// `fixed`, and then the best seed for as long as the spec's limits hold, and then `spare` more if
// as many were sold. With costs a seed must gain, and the first costs min_micros at most. Of first
// seeds that are nearly as good as the best it takes the best connected, which walks meet soonest.
//
// Gives nothing if there is no first seed, or if the choice would be slow, as it is where much else
// than the core is large.
absl::StatusOr<std::optional<WorldLadder>> ChooseOnWorlds(WorldStore& worlds, const PlanSpec& spec,
                                                          std::span<const SeedId> fixed,
                                                          size_t spare);

}  // namespace trueseed
