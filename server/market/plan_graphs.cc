#include "server/market/plan_graphs.h"

#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"

namespace trueseed {

absl::StatusOr<PlanGraph> PlanGraphs::Load(const v1::PlanSpec& spec,
                                           const v1::NodeList* excluded) const {
  PlanGraph loaded;
  ASSIGN_OR_RETURN(loaded.record, graphs_.Find(spec.graph(), spec.graph_version()));
  ASSIGN_OR_RETURN(const auto base, graphs_.Load(loaded.record));
  const auto audience = [&](const std::string& name) -> absl::StatusOr<Audience> {
    ASSIGN_OR_RETURN(loaded.audiences.emplace_back(), audiences_.Find(name));
    return audiences_.Load(loaded.audiences.back());
  };
  const auto round_seeds = [&](const std::string& name) -> absl::StatusOr<Audience> {
    if (excluded != nullptr) {  // of all the rounds, so once is enough
      AudienceBuilder builder(context_.memory);
      for (int i = 0; name == spec.excluded_rounds(0) && i < excluded->ids_size(); ++i)
        RETURN_IF_ERROR(builder.Add(excluded->ids(i)));
      return std::move(builder).Build();
    }
    ASSIGN_OR_RETURN(Audience seeds, audiences_.OfRound(name));
    seeds.ForEach([&](std::string_view id, double) { loaded.excluded.add_ids(std::string(id)); });
    return seeds;
  };
  ASSIGN_OR_RETURN(RestrictedGraph restricted,
                   Restrict(base, spec, {audience, round_seeds}, context_.memory));
  loaded.restricted = std::make_shared<const RestrictedGraph>(std::move(restricted));

  // An id that the graph lacks must not outlive the versions that had it.
  const std::vector<std::string> ids(loaded.excluded.ids().begin(), loaded.excluded.ids().end());
  loaded.excluded.Clear();
  for (const std::optional<NodeId> node : base->Find(ids)) {
    if (node) loaded.excluded.add_ids(std::string(base->id(*node)));
  }
  return loaded;
}

absl::StatusOr<PlanGraph> PlanGraphs::ForStoredPlan(const v1::Plan& plan) const {
  ASSIGN_OR_RETURN(const auto stored,
                   context_.store.Find<v1::NodeList>(keys::PlanExclusions(plan.name())));
  const v1::NodeList excluded = stored.value_or(v1::NodeList());
  return Load(plan.spec(), &excluded);
}

absl::Status PlanGraphs::CheckCurrent(const PlanGraph& loaded) const {
  const v1::Graph& graph = loaded.record.graph();
  ASSIGN_OR_RETURN(const auto now, graphs_.Find(graph.name(), graph.version()));
  if (now.blob() != loaded.record.blob())
    return Aborted("graph {} was replaced; try again", Quoted(graph.name()));
  for (const auto& audience : loaded.audiences) {
    const std::string& name = audience.audience().name();
    ASSIGN_OR_RETURN(const auto current, audiences_.Find(name));
    if (current.blob() != audience.blob())
      return Aborted("audience {} was replaced; try again", Quoted(name));
  }
  return absl::OkStatus();
}

void PlanGraphs::Complete(v1::Plan& plan) const {
  constexpr int kWeightsSection = 5;
  const auto record = graphs_.Find(plan.spec().graph(), plan.spec().graph_version());
  if (record.ok() && record->graph().provenance().has_campaign_range()) {
    *plan.mutable_provenance()->mutable_campaign_range() =
        record->graph().provenance().campaign_range();
  }
  if (plan.has_restrictions()) return;
  if (!record.ok() || record->section_bytes_size() <= kWeightsSection) return;
  const v1::Graph& graph = record->graph();
  *plan.mutable_provenance() = graph.provenance();
  v1::Restrictions& own = *plan.mutable_restrictions();
  own.set_graph_node_count(graph.node_count());
  own.set_graph_candidate_count(graph.candidate_count());
  own.set_graph_weighted(record->section_bytes(kWeightsSection) > 0);
  own.set_candidate_count(graph.candidate_count());
  own.set_total_weight(graph.total_weight());
}

}  // namespace trueseed
