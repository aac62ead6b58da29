// Values seeds that did not come from a ladder.
#pragma once

#include <span>
#include <vector>

#include "server/planning/execution_context.h"
#include "server/planning/plan_spec.h"
#include "server/planning/share_counts.h"
#include "server/sampling/sampler.h"

namespace trueseed {

// Lists of users as seeds, under the model with just as many impressions as their repeats need.
struct PlacedUsers {
  Sampler sampler;
  std::vector<std::vector<SeedId>> seeds;
};

absl::StatusOr<PlacedUsers> PlaceUsers(const SpreadTables& tables, Model model,
                                       std::span<const std::vector<NodeId>> lists);

// For each list of users, how a sample falls on it. The samples are independent of those of any
// plan. A user's repeats in a list are separate impressions, of which there may be kMaxImpressions.
// Where several work, a random one wins under the additive rules. `spec.seed`, `spec.precision`
// and `spec.cutoff.walks` apply. An empty list gets no sample.
absl::StatusOr<std::vector<ShareCounts>> Evaluate(const SpreadTables& tables, const PlanSpec& spec,
                                                  std::span<const std::vector<NodeId>> lists,
                                                  const ExecutionContext& execution);

}  // namespace trueseed
