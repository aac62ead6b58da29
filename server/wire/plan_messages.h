// Plans between their messages and the engine's types.
#pragma once

#include "server/planning/planner.h"
#include "trueseed/v1/plan.pb.h"

namespace trueseed {

Cutoff FromMessage(const v1::Cutoff& message);
v1::Cutoff ToMessage(const Cutoff& cutoff);

// Checks that the content is whole and consistent.
absl::StatusOr<PlanContent> FromMessage(const v1::PlanContent& message);
v1::PlanContent ToMessage(const PlanContent& content);

// Marks `plan` ready, and sets every result but the lists.
void Summarize(const BuiltPlan& built, NodeId node_count, v1::Plan& plan);

// Refuses an id that the spec's graph lacks.
absl::StatusOr<std::vector<NodeId>> FindSeeds(std::span<const std::string> ids, const Graph& graph,
                                              const v1::PlanSpec& spec);

bool EndedEarly(const v1::Plan& plan);

}  // namespace trueseed
