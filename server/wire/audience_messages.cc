#include "server/wire/audience_messages.h"

#include <algorithm>
#include <cmath>

#include "server/base/crypto.h"
#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/graph/narrowing.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

struct ListUse {
  Narrowing::Role role;
  const char* word;
  std::string name;
  bool is_round = false;
};

std::vector<ListUse> UsesOf(const v1::PlanSpec& spec) {
  std::vector<ListUse> uses;
  for (const PlanOption& option : PlanOptions()) {
    if (!option.narrowing) continue;
    const auto add = [&](std::string name) {
      uses.push_back({*option.narrowing, option.role(), std::move(name), option.names_rounds});
    };
    const auto& fields = *v1::PlanSpec::GetReflection();
    const auto* field = &option.descriptor();
    if (field->is_repeated()) {
      for (int i = 0; i < fields.FieldSize(spec, field); ++i)
        add(fields.GetRepeatedString(spec, field, i));
    } else if (fields.HasField(spec, field)) {
      add(fields.GetString(spec, field));
    }
  }
  return uses;
}

absl::Status AddCosts(const std::string& name, const Audience& prices, MemoryBudget& budget,
                      RestrictedGraph& result) {
  constexpr size_t kBytesPerUser = 120;
  RETURN_IF_ERROR(CheckCosts(prices));
  const Graph& graph = result.graph();
  Reservation scratch(budget);
  result.memory = Reservation(budget);
  RETURN_IF_ERROR(scratch.Grow(kBytesPerUser * prices.size(), "applying the costs"));
  RETURN_IF_ERROR(result.memory.Grow(sizeof(int64_t) * graph.node_count(), "applying the costs"));
  std::vector<std::string> ids;
  prices.ForEach([&](std::string_view id, double) { ids.emplace_back(id); });
  const std::vector<std::optional<NodeId>> nodes = graph.Find(ids);
  result.costs.resize(graph.node_count());
  for (size_t i = 0; i < nodes.size(); ++i) {
    if (const auto node = nodes[i])
      result.costs[*node] = prices.weights.empty() ? 1 : std::llround(prices.weights[i]);
  }
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    if (graph.is_candidate(node) && result.costs[node] == 0) {
      return InvalidArgument(
          "node {} may be a seed, but has no cost; give it one, or leave it out with --seeds-from "
          "or --exclude",
          Quoted(graph.id(node)));
    }
  }
  v1::Restrictions::Entry& entry = *result.summary.add_entries();
  entry.set_role("costs");
  entry.set_name(name);
  entry.set_user_count(nodes.size());
  entry.set_unknown_count(std::ranges::count(nodes, std::optional<NodeId>()));
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckCosts(const Audience& costs) {
  absl::Status status;
  costs.ForEach([&](std::string_view id, double cost) {
    if (status.ok() && (cost < 1 || cost > kMaxMicros || cost != std::floor(cost)))
      status = InvalidArgument("the cost of node {} is {}; give whole micros from 1 to {}",
                               Quoted(id), cost, kMaxMicros);
  });
  return status;
}

absl::StatusOr<PlanSpec> SpecOn(const RestrictedGraph& on, const v1::PlanSpec& message) {
  ASSIGN_OR_RETURN(PlanSpec spec, FromMessage(message));
  spec.pricing.costs = on.costs;
  if (spec.priced() && message.has_min_seeds())
    return InvalidArgument("a plan with costs takes min_micros, and not min_seeds");
  if (spec.priced() && !message.has_min_micros())
    spec.pricing.min_micros = std::max(message.max_micros() / 10, LowestCost(on.costs, on.graph()));
  RETURN_IF_ERROR(ValidatePlanSpec(spec, on.graph()));
  return spec;
}

absl::Status AddChunk(const v1::AudienceChunk& chunk, AudienceBuilder& builder) {
  if (!chunk.weights().empty() && chunk.weights_size() != chunk.user_ids_size())
    return InvalidArgument("a chunk must have a weight for each user, or none");
  for (int i = 0; i < chunk.user_ids_size(); ++i)
    RETURN_IF_ERROR(builder.Add(chunk.user_ids(i), chunk.weights().empty() ? 1 : chunk.weights(i)));
  return absl::OkStatus();
}

v1::Audience Describe(const Audience& audience) {
  v1::Audience message;
  message.set_user_count(audience.size());
  message.set_weighted(!audience.weights.empty());
  audience.ForEach([&](std::string_view, double weight) {
    message.set_total_weight(message.total_weight() + weight);
  });
  const auto [ids, weights] = audience.sections();
  message.set_digest(Hex(Sha256().Field(ids).Field(weights).Finish()));
  message.set_size_bytes(ids.size() + weights.size());
  return message;
}

absl::StatusOr<Audience> SeedsOfRound(
    const v1::Round& round,
    absl::FunctionRef<absl::StatusOr<v1::ListPlacementsResponse>()> placements,
    MemoryBudget& budget) {
  if (round.state() != v1::Round::STATE_CLOSED) {
    return WithReason("ROUND_NOT_CLOSED",
                      FailedPrecondition("round {} is not closed, so it has no seeds to exclude",
                                         Quoted(round.name())));
  }
  AudienceBuilder builder(budget);
  ASSIGN_OR_RETURN(const v1::ListPlacementsResponse all, placements());
  for (const v1::Placement& placement : all.placements()) {
    if (placement.state() != v1::Placement::STATE_DECLINED &&
        placement.state() != v1::Placement::STATE_FAILED)
      RETURN_IF_ERROR(builder.Add(placement.node()));
  }
  return std::move(builder).Build();
}

std::vector<std::string> AudiencesOf(const v1::PlanSpec& spec) {
  std::vector<std::string> names;
  for (const ListUse& use : UsesOf(spec)) {
    if (!use.is_round) names.push_back(use.name);
  }
  if (!spec.costs().empty()) names.push_back(spec.costs());
  return names;
}

absl::StatusOr<RestrictedGraph> Restrict(std::shared_ptr<const Graph> base,
                                         const v1::PlanSpec& spec, const UserLists& lists,
                                         MemoryBudget& budget) {
  constexpr size_t kMostLists = 1000;
  const std::vector<ListUse> uses = UsesOf(spec);
  if (uses.size() > kMostLists)
    return InvalidArgument("a plan names {} audiences and rounds at most", kMostLists);
  RestrictedGraph result = {std::move(base)};
  v1::Restrictions& summary = result.summary;
  Narrowing narrowing(*result.base, budget);
  const bool counts_several = !spec.further_audiences().empty();
  std::vector<Audience> counted;
  for (const auto& [role, word, name, is_round] : uses) {
    ASSIGN_OR_RETURN(Audience users, (is_round ? lists.round_seeds : lists.audience)(name));
    const bool is_one_of_several = counts_several && role == Narrowing::Role::kCount;
    ASSIGN_OR_RETURN(const uint32_t known, is_one_of_several
                                               ? Narrowing(*result.base, budget).Apply(role, users)
                                               : narrowing.Apply(role, users));
    if (known == 0 && (role == Narrowing::Role::kCount || role == Narrowing::Role::kSeedOnly)) {
      return InvalidArgument("none of the {} users of audience {} is in graph {}; check their ids",
                             users.size(), Quoted(name), Quoted(spec.graph()));
    }
    v1::Restrictions::Entry& entry = *summary.add_entries();
    entry.set_role(word);
    entry.set_name(name);
    entry.set_user_count(users.size());
    entry.set_unknown_count(users.size() - known);
    if (is_one_of_several) counted.push_back(std::move(users));
  }
  if (counts_several) {
    ASSIGN_OR_RETURN(const Audience all, UnionOf(counted, budget));
    RETURN_IF_ERROR(narrowing.Apply(Narrowing::Role::kCount, all).status());
  }
  if (!uses.empty()) result.view = std::move(narrowing).View();
  summary.set_graph_node_count(result.base->node_count());
  summary.set_graph_candidate_count(result.base->candidate_count());
  summary.set_graph_weighted(!result.base->arrays().weights.empty());
  summary.set_candidate_count(result.graph().candidate_count());
  summary.set_total_weight(result.graph().total_weight());
  if (result.view && (summary.candidate_count() == 0 || summary.total_weight() == 0)) {
    return InvalidArgument(
        "the plan's restrictions, with the graph's own, leave no user {}; drop one",
        summary.candidate_count() == 0 ? "who may be a seed" : "with a weight");
  }
  if (!spec.costs().empty()) {
    ASSIGN_OR_RETURN(const Audience prices, lists.audience(spec.costs()));
    RETURN_IF_ERROR(AddCosts(spec.costs(), prices, budget, result));
  }
  return result;
}

}  // namespace trueseed
