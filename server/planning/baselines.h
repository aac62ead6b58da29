// Seeds that one could choose with no plan, to compare an assignment with.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/planning/execution_context.h"
#include "server/planning/plan_spec.h"

namespace trueseed {

// Followers count by their weight in the graph, so those outside a plan's audience do not.
enum class BaselineRule : uint8_t { kTopDegree, kRandom, kFollowersForPrice };

struct BaselineBuyer {
  const Graph* graph;
  Pricing pricing;
  int64_t budget = 0;  // in seeds, or with costs in micros
};

// The buyers take turns. Each takes the best of its candidates that is free and that it can still
// pay for, until there is none or they have kMaxSeeds in all.
absl::StatusOr<std::vector<std::vector<NodeId>>> ChooseBaseline(
    BaselineRule rule, std::span<const BaselineBuyer> buyers, uint64_t seed,
    const ExecutionContext& execution);

}  // namespace trueseed
