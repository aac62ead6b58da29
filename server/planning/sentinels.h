// Where samples are huge, nearly all of their volume is in those that the first few seeds cover.
// Choosing these seeds on a small pilot lets later walks end as soon as they meet one (Guo, Wang,
// Wei and Chen, SIGMOD 2020).
#pragma once

#include <vector>

#include "server/planning/plan_spec.h"
#include "server/planning/shards.h"

namespace trueseed {

// The seeds that the ladder must start with. None if samples are small, or if the certificate would
// suffer: its bound counts a sample that met a sentinel as covered at every total.
absl::StatusOr<std::vector<SeedId>> ChooseSentinels(Shards& shards, const PlanSpec& spec);

}  // namespace trueseed
