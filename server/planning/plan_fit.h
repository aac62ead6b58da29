#pragma once

#include "server/planning/planner.h"

namespace trueseed {

// Whether a plan that was built elsewhere could have come from this graph and spec, as far as can
// be told without sampling.
absl::Status CheckPlanFits(const PlanContent& content, const PlanSpec& spec, const Graph& graph);

}  // namespace trueseed
