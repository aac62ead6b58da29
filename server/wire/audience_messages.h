// Audiences between their messages and the engine's types, and as a plan's spec uses them.
#pragma once

#include <absl/functional/function_ref.h>

#include <functional>
#include <optional>

#include "server/graph/audience.h"
#include "server/planning/plan_spec.h"
#include "trueseed/v1/audience.pb.h"
#include "trueseed/v1/plan.pb.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

absl::Status AddChunk(const v1::AudienceChunk& chunk, AudienceBuilder& builder);

// Everything but the name, the repeats and the time.
v1::Audience Describe(const Audience& audience);

// Those who have posted in a closed round, or may yet. `placements` gives all of its placements.
absl::StatusOr<Audience> SeedsOfRound(
    const v1::Round& round,
    absl::FunctionRef<absl::StatusOr<v1::ListPlacementsResponse>()> placements,
    MemoryBudget& budget);

std::vector<std::string> AudiencesOf(const v1::PlanSpec& spec);

struct UserLists {
  using Source = std::function<absl::StatusOr<Audience>(const std::string& name)>;

  Source audience;
  Source round_seeds;
};

struct RestrictedGraph {
  const Graph& graph() const { return view ? *view : *base; }

  std::shared_ptr<const Graph> base;
  std::optional<Graph> view;  // if the spec restricts anything
  v1::Restrictions summary;
  Reservation memory;
  std::vector<int64_t> costs;  // by node, if the spec has any
};

// Refuses weights that are not prices, and names the user.
absl::Status CheckCosts(const Audience& costs);

// The engine's spec, checked against the graph, whose costs it refers to.
absl::StatusOr<PlanSpec> SpecOn(const RestrictedGraph& on, const v1::PlanSpec& message);

// Refuses restrictions that leave nobody to count, or nobody to seed.
absl::StatusOr<RestrictedGraph> Restrict(std::shared_ptr<const Graph> base,
                                         const v1::PlanSpec& spec, const UserLists& lists,
                                         MemoryBudget& budget);

}  // namespace trueseed
