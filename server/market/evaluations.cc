#include "server/market/evaluations.h"

#include <oneapi/tbb/task_arena.h>

#include <map>
#include <set>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/graph/narrowing.h"
#include "server/planning/evaluation.h"
#include "server/sampling/random.h"
#include "server/wire/plan_messages.h"

namespace trueseed {
namespace {

constexpr int kMostBreakdowns = 100;

// The request's seeds, end to end.
struct Proposal {
  std::vector<std::string> ids;
  std::vector<Owner> owners;
  std::vector<double> appeals;
};

absl::StatusOr<Proposal> Flatten(const v1::EvaluateRequest& request, const Model& model) {
  if (request.assignments_size() > kMaxAdvertisersPerDraw) {
    return InvalidArgument("{} advertisers are named; the limit is {}", request.assignments_size(),
                           kMaxAdvertisersPerDraw);
  }
  Proposal proposal;
  std::set<std::string_view> seen;
  for (const v1::ProposedAssignment& assignment : request.assignments()) {
    const std::string& name = assignment.advertiser();
    RETURN_IF_ERROR(CheckAdvertiserLabel(name));
    if (!seen.insert(name).second)
      return InvalidArgument("advertiser {} appears twice; name each once", Quoted(name));
    proposal.ids.insert(proposal.ids.end(), assignment.seeds().begin(), assignment.seeds().end());
    proposal.owners.resize(proposal.ids.size(), static_cast<Owner>(proposal.appeals.size()));
    const auto given = assignment.has_appeal() ? std::optional(assignment.appeal()) : std::nullopt;
    ASSIGN_OR_RETURN(proposal.appeals.emplace_back(),
                     CheckAppeal(name, given, IsAdditive(model.adoption)));
  }
  if (!proposal.ids.empty() && proposal.ids.size() <= kMaxSeeds) return proposal;
  return InvalidArgument("the assignments hold {} seeds; give from 1 to {}", proposal.ids.size(),
                         kMaxSeeds);
}

// Rivals who choose for themselves may well pick the same user. One advertiser may not pass the
// model's number of impressions.
absl::StatusOr<std::vector<NodeId>> Resolve(const Proposal& proposal, const Graph& graph,
                                            const v1::PlanSpec& spec) {
  const std::vector<std::optional<NodeId>> found = graph.Find(proposal.ids);
  std::vector<NodeId> nodes;
  std::map<NodeId, int> uses;
  std::map<std::pair<NodeId, Owner>, int> own_uses;
  for (const std::optional<NodeId> node : found) {
    const std::string& id = proposal.ids[nodes.size()];
    if (!node) {
      return InvalidArgument("node {} is not in version {} of graph {}; correct or remove it",
                             Quoted(id), spec.graph_version(), Quoted(spec.graph()));
    }
    if (++own_uses[{*node, proposal.owners[nodes.size()]}] > spec.model().max_impressions()) {
      return InvalidArgument(
          "one advertiser has node {} more often than the plan's max_impressions of {}; remove a "
          "row",
          Quoted(id), spec.model().max_impressions());
    }
    if (++uses[*node] > kMaxImpressions) {
      return InvalidArgument("node {} is assigned more than {} times", Quoted(id), kMaxImpressions);
    }
    nodes.push_back(*node);
  }
  return nodes;
}

void Report(const v1::EvaluateRequest& request, const Proposal& proposal, const ShareCounts& counts,
            v1::EvaluateResponse& response) {
  const SampledOracle oracle(counts);
  const Division division = oracle.Divide(proposal.owners, proposal.appeals);
  response.set_total_reach(oracle.TotalReach(counts.seed_count));
  response.set_reach_margin(oracle.TotalMargin(counts.seed_count));
  response.set_samples(counts.samples);
  for (int owner = 0; owner < request.assignments_size(); ++owner) {
    v1::EvaluatedAssignment& assignment = *response.add_assignments();
    assignment.set_advertiser(request.assignments(owner).advertiser());
    *assignment.mutable_seeds() = request.assignments(owner).seeds();
    assignment.set_reach(oracle.Reach(division.by_advertiser[owner].sum));
    assignment.set_reach_margin(
        assignment.seeds().empty() ? 0 : oracle.Margin(division.by_advertiser[owner]));
  }
  for (size_t seed = 0; seed < proposal.ids.size(); ++seed) {
    v1::SeedReach& entry = *response.mutable_assignments(proposal.owners[seed])->add_seed_reaches();
    entry.set_node(proposal.ids[seed]);
    entry.set_reach(oracle.Reach(division.by_seed[seed].sum));
    entry.set_reach_margin(oracle.Margin(division.by_seed[seed]));
  }
}

void AddBaseline(const char* name, const Graph& graph, std::span<const NodeId> nodes,
                 const ShareCounts& counts, v1::EvaluateResponse& response) {
  const SampledOracle oracle(counts);
  v1::Baseline& baseline = *response.add_baselines();
  baseline.set_name(name);
  for (const NodeId node : nodes) baseline.add_seeds(std::string(graph.id(node)));
  baseline.set_total_reach(oracle.TotalReach(counts.seed_count));
  baseline.set_reach_margin(oracle.TotalMargin(counts.seed_count));
}

absl::Status BreakDown(const v1::EvaluateRequest& request, const Proposal& proposal,
                       const std::vector<NodeId>& seeds, const SpreadTables& tables, PlanSpec spec,
                       const Audience& audience, const Workplace& workplace,
                       v1::AudienceReach& part) {
  spec.cutoff.walks = 1 << 21;  // an audience that is barely reached would take far more
  Narrowing narrowing(tables.graph(), workplace.memory);
  ASSIGN_OR_RETURN(const uint32_t known, narrowing.Apply(Narrowing::Role::kCountMembers, audience));
  part.set_known_count(known);
  part.set_unknown_count(audience.size() - known);
  for (const v1::ProposedAssignment& assignment : request.assignments())
    part.add_assignments()->set_advertiser(assignment.advertiser());
  const Graph view = std::move(narrowing).View();
  if (view.total_weight() == 0) return absl::OkStatus();
  ASSIGN_OR_RETURN(const SpreadTables own, tables.Over(view, workplace.memory));
  ASSIGN_OR_RETURN(const auto counts, Evaluate(own, spec, std::span(&seeds, 1), workplace));
  v1::EvaluateResponse whole;
  Report(request, proposal, counts[0], whole);
  part.set_total_reach(whole.total_reach());
  part.set_reach_margin(whole.reach_margin());
  for (int i = 0; i < whole.assignments_size(); ++i) {
    part.mutable_assignments(i)->set_reach(whole.assignments(i).reach());
    part.mutable_assignments(i)->set_reach_margin(whole.assignments(i).reach_margin());
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::EvaluateResponse> Evaluations::Evaluate(const Call& call,
                                                           const v1::EvaluateRequest& request) {
  ASSIGN_OR_RETURN(const auto plan, plans_.Load(request.plan()));
  const v1::PlanSpec& stored = plan->record.spec();
  ASSIGN_OR_RETURN(PlanSpec spec, FromMessage(stored));
  spec.seed = SubKey(spec.seed, request.seed());
  spec.cutoff = {};
  if (request.has_precision()) spec.precision = request.precision();
  RETURN_IF_ERROR(ValidatePrecision(spec.precision));
  ASSIGN_OR_RETURN(const Proposal proposal, Flatten(request, spec.model));
  if (request.audiences_size() > kMostBreakdowns)
    return InvalidArgument("an evaluation takes {} audiences at most", kMostBreakdowns);
  ASSIGN_OR_RETURN(const PlanGraph on, graphs_.ForStoredPlan(plan->record));
  const Graph& graph = on.graph();
  std::vector<std::vector<NodeId>> lists(1);
  ASSIGN_OR_RETURN(lists[0], Resolve(proposal, graph, stored));
  if (request.baselines()) {
    lists.push_back(TopDegreeCandidates(graph, proposal.ids.size()));
    lists.push_back(RandomCandidates(graph, proposal.ids.size(), spec.seed));
  }

  SingleHost host;
  const Workplace workplace = {
      context_.memory, host, call.stop, {.on_samples = context_.events.samples_drawn}};
  tbb::task_arena arena(context_.threads);
  ASSIGN_OR_RETURN(const auto tables,
                   arena.execute([&] { return graphs_.Tables(on, spec.model, call.stop); }));
  const auto counts =
      arena.execute([&] { return trueseed::Evaluate(*tables, spec, lists, workplace); });
  RETURN_IF_ERROR(counts.status());
  v1::EvaluateResponse response;
  Report(request, proposal, counts->front(), response);
  if (request.baselines()) {
    AddBaseline("top-degree", graph, lists[1], (*counts)[1], response);
    AddBaseline("random", graph, lists[2], (*counts)[2], response);
  }
  for (const std::string& name : request.audiences()) {
    ASSIGN_OR_RETURN(const Audience audience, audiences_.Load(name));
    v1::AudienceReach& part = *response.add_audiences();
    part.set_audience(name);
    RETURN_IF_ERROR(arena.execute([&] {
      return BreakDown(request, proposal, lists[0], *tables, spec, audience, workplace, part);
    }));
  }
  return response;
}

}  // namespace trueseed
