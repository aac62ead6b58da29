#include "server/market/evaluations.h"

#include <oneapi/tbb/task_arena.h>

#include <array>
#include <map>
#include <set>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/graph/narrowing.h"
#include "server/mechanism/joint_figures.h"
#include "server/planning/baselines.h"
#include "server/planning/evaluation.h"
#include "server/sale/terms.h"
#include "server/sampling/random.h"
#include "server/wire/plan_messages.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

constexpr int kMostBreakdowns = 100;

// The request's seeds, end to end.
struct Proposal {
  std::vector<std::string> ids;
  std::vector<Owner> owners;
  std::vector<double> appeals;
};

absl::StatusOr<Proposal> Flatten(const v1::EvaluateRequest& request, bool additive) {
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
    ASSIGN_OR_RETURN(proposal.appeals.emplace_back(), CheckAppeal(name, given, additive));
  }
  if (!proposal.ids.empty() && proposal.ids.size() <= kMaxSeeds) return proposal;
  return InvalidArgument("the assignments hold {} seeds; give from 1 to {}", proposal.ids.size(),
                         kMaxSeeds);
}

// Rivals who choose for themselves may well pick the same user. One advertiser may not pass the
// model's number of impressions.
absl::Status CheckRepeats(const Proposal& proposal,
                          const std::function<int(Owner)>& max_impressions) {
  std::map<std::string_view, int> uses;
  std::map<std::pair<std::string_view, Owner>, int> own_uses;
  for (size_t i = 0; i < proposal.ids.size(); ++i) {
    const std::string& id = proposal.ids[i];
    if (const int most = max_impressions(proposal.owners[i]);
        ++own_uses[{id, proposal.owners[i]}] > most) {
      return InvalidArgument(
          "one advertiser has node {} more often than the plan's max_impressions of {}; remove a "
          "row",
          Quoted(id), most);
    }
    if (++uses[id] > kMaxImpressions) {
      return InvalidArgument("node {} is assigned more than {} times", Quoted(id), kMaxImpressions);
    }
  }
  return absl::OkStatus();
}

JointFigures::Split Divide(const SampledOracle& oracle, const Proposal& proposal) {
  const Division division = oracle.Divide(proposal.owners, proposal.appeals);
  JointFigures::Split split = {
      .total = {oracle.TotalReach(oracle.max_seeds()), oracle.TotalMargin(oracle.max_seeds())}};
  for (const Winnings& won : division.by_advertiser)
    split.by_advertiser.push_back({oracle.Reach(won.sum), oracle.Margin(won)});
  for (const Winnings& won : division.by_seed)
    split.by_seed.push_back({oracle.Reach(won.sum), oracle.Margin(won)});
  return split;
}

v1::EvaluateResponse Report(const v1::EvaluateRequest& request, const Proposal& proposal,
                            const JointFigures::Split& split, uint64_t samples) {
  v1::EvaluateResponse response;
  response.set_total_reach(split.total.reach);
  response.set_reach_margin(split.total.margin);
  response.set_samples(samples);
  for (int owner = 0; owner < request.assignments_size(); ++owner) {
    v1::EvaluatedAssignment& assignment = *response.add_assignments();
    assignment.set_advertiser(request.assignments(owner).advertiser());
    *assignment.mutable_seeds() = request.assignments(owner).seeds();
    assignment.set_reach(split.by_advertiser[owner].reach);
    assignment.set_reach_margin(assignment.seeds().empty() ? 0 : split.by_advertiser[owner].margin);
  }
  for (size_t seed = 0; seed < proposal.ids.size(); ++seed) {
    v1::SeedReach& entry = *response.mutable_assignments(proposal.owners[seed])->add_seed_reaches();
    entry.set_node(proposal.ids[seed]);
    entry.set_reach(split.by_seed[seed].reach);
    entry.set_reach_margin(split.by_seed[seed].margin);
  }
  return response;
}

v1::EvaluateResponse Report(const v1::EvaluateRequest& request, const Proposal& proposal,
                            const ShareCounts& counts) {
  return Report(request, proposal, Divide(SampledOracle(counts), proposal), counts.samples);
}

// The baselines' seeds, and for each buyer their nodes.
struct ChosenBaselines {
  google::protobuf::RepeatedPtrField<v1::Baseline> messages;
  std::vector<std::vector<std::vector<NodeId>>> nodes;
  int64_t budget = 0;  // with costs
};

// Each buyer may take as many seeds as it proposed, or with costs spend as much.
absl::StatusOr<ChosenBaselines> ChooseBaselines(std::span<const PlanGraph* const> graphs,
                                                std::span<const std::vector<NodeId>> proposed,
                                                uint64_t seed, const ExecutionContext& execution) {
  ChosenBaselines chosen;
  std::vector<BaselineBuyer> buyers;
  for (const PlanGraph* on : graphs) {
    BaselineBuyer buyer = {&on->graph(), {on->restricted->costs}};
    for (const NodeId node : proposed[buyers.size()])
      buyer.budget = std::min(kMaxMicros, buyer.budget + buyer.pricing.Of(node));
    if (!buyer.pricing.costs.empty()) chosen.budget += buyer.budget;
    buyers.push_back(buyer);
  }
  const bool priced = std::ranges::any_of(
      buyers, [](const BaselineBuyer& buyer) { return !buyer.pricing.costs.empty(); });
  for (const auto& [rule, name] : {std::pair(BaselineRule::kTopDegree, "top-degree"),
                                   {BaselineRule::kRandom, "random"},
                                   {BaselineRule::kFollowersForPrice, "followers-for-price"}}) {
    if (rule == BaselineRule::kFollowersForPrice && !priced) continue;
    ASSIGN_OR_RETURN(chosen.nodes.emplace_back(), ChooseBaseline(rule, buyers, seed, execution));
    v1::Baseline& baseline = *chosen.messages.Add();
    baseline.set_name(name);
    for (size_t i = 0; i < buyers.size(); ++i) {
      for (const NodeId node : chosen.nodes.back()[i]) {
        baseline.add_seeds(std::string(buyers[i].graph->id(node)));
        if (!buyers[i].pricing.costs.empty())
          baseline.set_spent_micros(baseline.spent_micros() + buyers[i].pricing.Of(node));
      }
    }
  }
  return chosen;
}

// `counts` are the proposal's, and then each baseline's.
void ValueBaselines(std::span<const ShareCounts> counts,
                    google::protobuf::RepeatedPtrField<v1::Baseline>& baselines) {
  for (v1::Baseline& baseline : baselines) {
    counts = counts.subspan(1);
    if (counts[0].seed_count == 0) continue;
    const SampledOracle oracle(counts[0]);
    baseline.set_total_reach(oracle.TotalReach(counts[0].seed_count));
    baseline.set_reach_margin(oracle.TotalMargin(counts[0].seed_count));
  }
}

absl::Status BreakDown(const v1::EvaluateRequest& request, const Proposal& proposal,
                       std::span<const std::vector<NodeId>> lists, const SpreadTables& tables,
                       PlanSpec spec, const Audience& audience, const ExecutionContext& execution,
                       v1::AudienceReach& part) {
  spec.cutoff.walks = 1 << 21;  // an audience that is barely reached would take far more
  Narrowing narrowing(tables.graph(), execution.memory);
  ASSIGN_OR_RETURN(const uint32_t known, narrowing.Apply(Narrowing::Role::kCountMembers, audience));
  part.set_known_count(known);
  part.set_unknown_count(audience.size() - known);
  for (const v1::ProposedAssignment& assignment : request.assignments())
    part.add_assignments()->set_advertiser(assignment.advertiser());
  const Graph view = std::move(narrowing).View();
  if (view.total_weight() == 0) return absl::OkStatus();
  ASSIGN_OR_RETURN(const SpreadTables own, tables.Over(view, execution.memory));
  ASSIGN_OR_RETURN(const auto counts, Evaluate(own, spec, lists, execution));
  ValueBaselines(counts, *part.mutable_baselines());
  const v1::EvaluateResponse whole = Report(request, proposal, counts[0]);
  part.set_total_reach(whole.total_reach());
  part.set_reach_margin(whole.reach_margin());
  for (int i = 0; i < whole.assignments_size(); ++i) {
    part.mutable_assignments(i)->set_reach(whole.assignments(i).reach());
    part.mutable_assignments(i)->set_reach_margin(whole.assignments(i).reach_margin());
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::EvaluateResponse> Evaluations::OnOwnPlans(const Call& call,
                                                             const v1::EvaluateRequest& request) {
  if (!request.audiences().empty())
    return InvalidArgument("audiences need one plan for all; leave them out, or --plan-of");
  if (request.assignments_size() > kMaxOwnPlans)
    return InvalidArgument("own plans are for {} advertisers at most", kMaxOwnPlans);
  ASSIGN_OR_RETURN(const Proposal proposal, Flatten(request, /*additive=*/false));
  std::vector<std::shared_ptr<const LoadedPlan>> plans;
  std::vector<std::vector<std::string>> seeds;
  for (const v1::ProposedAssignment& part : request.assignments()) {
    if (part.plan().empty() && request.plan().empty())
      return InvalidArgument("advertiser {} has no plan; give --plan or --plan-of",
                             Quoted(part.advertiser()));
    ASSIGN_OR_RETURN(plans.emplace_back(),
                     plans_.Load(part.plan().empty() ? request.plan() : part.plan()));
    seeds.emplace_back(part.seeds().begin(), part.seeds().end());
  }
  RETURN_IF_ERROR(CheckRepeats(proposal, [&](Owner owner) {
    return plans[owner]->record.spec().model().max_impressions();
  }));
  const v1::PlanSpec& first = plans[0]->record.spec();
  const double precision = request.has_precision() ? request.precision() : first.precision();
  RETURN_IF_ERROR(ValidatePrecision(precision));
  const uint64_t seed = SubKey(first.seed(), request.seed());
  uint64_t samples = 0;
  const auto value = [&](const auto& ids) -> absl::StatusOr<JointFigures::Split> {
    const std::vector<std::span<const std::string>> lists(ids.begin(), ids.end());
    ASSIGN_OR_RETURN(const JointSample sample,
                     sales_.Sample(plans, lists, /*separate=*/true, precision, seed, call.stop));
    samples = sample.samples;
    std::vector<Holding> holdings;
    for (size_t owner = 0; owner < lists.size(); ++owner)
      holdings.insert(holdings.end(), lists[owner].size(), {static_cast<Owner>(owner), 1});
    return JointFigures(sample, proposal.appeals).Value(holdings, Amounts(plans.size(), 1));
  };
  ASSIGN_OR_RETURN(const JointFigures::Split split, value(seeds));
  v1::EvaluateResponse response = Report(request, proposal, split, samples);
  if (!request.baselines()) return response;

  std::map<const LoadedPlan*, PlanGraph> by_plan;
  std::vector<const PlanGraph*> graphs;
  std::vector<std::vector<NodeId>> proposed;
  for (const auto& plan : plans) {
    const auto [on, unseen] = by_plan.try_emplace(plan.get());
    if (unseen) {
      ASSIGN_OR_RETURN(on->second, graphs_.ForStoredPlan(plan->record));
    }
    ASSIGN_OR_RETURN(proposed.emplace_back(),
                     FindSeeds(seeds[graphs.size()], on->second.graph(), plan->record.spec()));
    graphs.push_back(&on->second);
  }
  SingleHost host;
  ASSIGN_OR_RETURN(const ChosenBaselines chosen,
                   ChooseBaselines(graphs, proposed, seed, {context_.memory, host, call.stop}));
  response.set_spent_micros(chosen.budget);
  for (int i = 0; i < chosen.messages.size(); ++i) {
    v1::Baseline& baseline = *response.add_baselines() = chosen.messages[i];
    if (baseline.seeds().empty()) continue;
    auto next = baseline.seeds().begin();
    for (size_t owner = 0; owner < seeds.size(); ++owner) {
      const auto begin = std::exchange(next, next + std::ssize(chosen.nodes[i][owner]));
      seeds[owner].assign(begin, next);
    }
    ASSIGN_OR_RETURN(const JointFigures::Split other, value(seeds));
    baseline.set_total_reach(other.total.reach);
    baseline.set_reach_margin(other.total.margin);
  }
  return response;
}

absl::StatusOr<v1::EvaluateResponse> Evaluations::Evaluate(const Call& call,
                                                           const v1::EvaluateRequest& request) {
  if (std::ranges::any_of(request.assignments(), [](auto& part) { return !part.plan().empty(); }))
    return OnOwnPlans(call, request);
  ASSIGN_OR_RETURN(const auto plan, plans_.Load(request.plan()));
  const v1::PlanSpec& stored = plan->record.spec();
  ASSIGN_OR_RETURN(PlanSpec spec, FromMessage(stored));
  spec.seed = SubKey(spec.seed, request.seed());
  spec.cutoff = {};
  if (request.has_precision()) spec.precision = request.precision();
  RETURN_IF_ERROR(ValidatePrecision(spec.precision));
  ASSIGN_OR_RETURN(const Proposal proposal, Flatten(request, IsAdditive(spec.model.adoption)));
  if (request.audiences_size() > kMostBreakdowns)
    return InvalidArgument("an evaluation takes {} audiences at most", kMostBreakdowns);
  ASSIGN_OR_RETURN(const PlanGraph on, graphs_.ForStoredPlan(plan->record));
  const Graph& graph = on.graph();
  std::vector<std::vector<NodeId>> lists(1);
  ASSIGN_OR_RETURN(lists[0], FindSeeds(proposal.ids, graph, stored));
  RETURN_IF_ERROR(CheckRepeats(proposal, [&](Owner) { return spec.model.max_impressions; }));

  SingleHost host;
  const ExecutionContext execution = {
      context_.memory, host, call.stop, {.on_samples = context_.hooks.samples_drawn}};
  ChosenBaselines chosen;
  if (request.baselines()) {
    ASSIGN_OR_RETURN(chosen, ChooseBaselines(std::array{&on}, lists, spec.seed, execution));
    for (const auto& nodes : chosen.nodes) lists.push_back(nodes[0]);
  }
  tbb::task_arena arena(context_.threads);
  ASSIGN_OR_RETURN(const auto tables,
                   arena.execute([&] { return graphs_.Tables(on, spec.model, call.stop); }));
  const auto counts =
      arena.execute([&] { return trueseed::Evaluate(*tables, spec, lists, execution); });
  RETURN_IF_ERROR(counts.status());
  v1::EvaluateResponse response = Report(request, proposal, counts->front());
  response.set_spent_micros(chosen.budget);
  ValueBaselines(*counts, *response.mutable_baselines() = chosen.messages);
  for (const std::string& name : request.audiences()) {
    ASSIGN_OR_RETURN(const Audience audience, audiences_.Load(name));
    v1::AudienceReach& part = *response.add_audiences();
    part.set_audience(name);
    for (const v1::Baseline& baseline : chosen.messages)
      part.add_baselines()->set_name(baseline.name());
    RETURN_IF_ERROR(arena.execute([&] {
      return BreakDown(request, proposal, lists, *tables, spec, audience, execution, part);
    }));
  }
  return response;
}

}  // namespace trueseed
