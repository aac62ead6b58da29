#include "server/market/round_warnings.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "server/base/text.h"
#include "server/market/plumbing/keys.h"
#include "server/sale/stagger.h"
#include "server/wire/round_messages.h"

namespace trueseed {
namespace {

// The seeds of these plans that the round does not exclude.
std::set<std::string> SeedsOnSale(const v1::Round& round, const LoadedPlans& plans) {
  std::set<std::string> seeds;
  for (const auto& plan : std::set(plans.begin(), plans.end()))
    seeds.insert(plan->ready.content().seeds.begin(), plan->ready.content().seeds.end());
  for (const v1::BarredUsers& list : round.barred_users()) {
    if (list.round().empty() &&
        std::ranges::count(round.excluded_audiences(), list.audience()) == 0)
      continue;
    for (const std::string& node : list.nodes()) seeds.erase(node);
  }
  return seeds;
}

std::map<std::string, LoadedPlans> ByGraph(const LoadedPlans& plans) {
  std::map<std::string, LoadedPlans> by_graph;
  for (const auto& plan : plans) by_graph[plan->record.spec().graph()].push_back(plan);
  return by_graph;
}

// `plans` are all of one graph.
absl::Status WarnOfGraph(const v1::Round& round, const LoadedPlans& plans, Graphs& graphs,
                         std::vector<std::string>& warnings) {
  const std::string& name = plans[0]->record.spec().graph();
  ASSIGN_OR_RETURN(const auto latest, graphs.Find(name, 0));
  std::set<uint32_t> versions;
  for (const auto& plan : plans) versions.insert(plan->record.spec().graph_version());
  for (const uint32_t version : versions) {
    ASSIGN_OR_RETURN(const auto record, graphs.Find(name, version));
    for (const std::string& warning : record.graph().provenance().warnings())
      warnings.push_back(fmt::format("version {} of graph {}: {}", version, Quoted(name), warning));
  }
  ASSIGN_OR_RETURN(const std::vector<std::string> gone, RemovedSeeds(round, plans, graphs));
  if (gone.empty()) return absl::OkStatus();
  // The ids stay out of the text, since a receipt keeps it and erasure would not find them there.
  warnings.push_back(fmt::format(
      "{} of the seeds on sale {} been removed from graph {}, or from its candidates, as of its "
      "latest version, {}; build the plan again, or leave them out with --exclude",
      gone.size(), gone.size() == 1 ? "has" : "have", Quoted(name), latest.graph().version()));
  return absl::OkStatus();
}

}  // namespace

DoubleSales::DoubleSales(const v1::Round& round, const LoadedPlans& plans)
    : on_sale_(SeedsOnSale(round, plans)), seen_({round.name()}) {}

void DoubleSales::Look(const Store& store, Sales& sales) {
  for (const Row& row : store.Scan(keys::kOpenRounds).value_or(std::vector<Row>())) {
    if (seen_.insert(row.suffix).second && !LookAt(row.suffix, store, sales).ok())
      unread_.push_back(row.suffix);
  }
}

absl::Status DoubleSales::LookAt(const std::string& name, const Store& store, Sales& sales) {
  ASSIGN_OR_RETURN(const auto other, store.Find<storage::v1::RoundRecord>(keys::Round(name)));
  if (!other) return absl::OkStatus();
  const RoundTerms terms = TermsOf(other->round());
  ASSIGN_OR_RETURN(const LoadedPlans plans, sales.Load(terms.plan, terms.invitations));
  bool shares = false;
  for (const std::string& seed : SeedsOnSale(other->round(), plans)) {
    if (!on_sale_.contains(seed)) continue;
    shared_.insert(seed);
    shares = true;
  }
  if (shares) sharing_.push_back(name);
  return absl::OkStatus();
}

std::optional<std::string> DoubleSales::Warning() const {
  const std::string unread =
      unread_.empty() ? ""
                      : fmt::format(
                            "the plans of {} could not be read, so they too may hold this "
                            "round's seeds",
                            QuotedFew(unread_));
  if (sharing_.empty()) return unread.empty() ? std::nullopt : std::optional(unread);
  return fmt::format(
      "{} of this round's {} seeds are already on sale in the open round{} {}: the same users can "
      "be sold twice, each time at their full reach, and the guarantee covers one round only{}{}",
      shared_.size(), on_sale_.size(), sharing_.size() > 1 ? "s" : "", QuotedFew(sharing_),
      unread.empty() ? "" : "; ", unread);
}

std::optional<std::string> StaggerWarning(const v1::Round& round, const LoadedPlans& plans) {
  if (round.stagger_seconds() == 0) return std::nullopt;
  std::vector<std::string> small;
  for (size_t i = 0; const v1::Invitation& invited : round.invitations()) {
    const PlanContent& plan = plans[std::min(i++, plans.size() - 1)]->ready.content();
    const auto seeds = static_cast<int64_t>(plan.seeds.size());
    const int64_t typical =
        plan.priced() ? invited.cap_micros() / std::max<int64_t>(1, plan.spent.back() / seeds)
                      : invited.cap();
    if (std::min(seeds, typical) < kLeastStaggeredSeeds) small.push_back(invited.advertiser());
  }
  if (small.empty()) return std::nullopt;
  return fmt::format(
      "the cap of {} buys too few seeds for the stagger to detect any lift; that takes at "
      "least {} seeds, and a small lift far more",
      QuotedFew(small), kLeastStaggeredSeeds);
}

absl::StatusOr<std::vector<std::string>> RemovedSeeds(const v1::Round& round,
                                                      const LoadedPlans& plans, Graphs& graphs) {
  std::vector<std::string> gone;
  for (auto& [name, outdated] : ByGraph(plans)) {
    ASSIGN_OR_RETURN(const auto latest, graphs.Find(name, 0));
    std::erase_if(outdated, [&](const auto& plan) {
      return plan->record.spec().graph_version() == latest.graph().version();
    });
    if (outdated.empty()) continue;
    const std::set<std::string> on_sale = SeedsOnSale(round, outdated);
    const std::vector<std::string> ids(on_sale.begin(), on_sale.end());
    ASSIGN_OR_RETURN(const auto graph, graphs.Load(latest));
    for (size_t i = 0; const std::optional<NodeId> node : graph->Find(ids)) {
      if (!node || !graph->is_candidate(*node)) gone.push_back(ids[i]);
      ++i;
    }
  }
  return gone;
}

std::vector<std::string> GraphWarnings(const v1::Round& round, const LoadedPlans& plans,
                                       Graphs& graphs) {
  std::vector<std::string> warnings;
  for (const auto& [name, own] : ByGraph(plans)) {
    if (const absl::Status status = WarnOfGraph(round, own, graphs, warnings); !status.ok()) {
      warnings.push_back(fmt::format("graph {} could not be checked for removed seeds: {}",
                                     Quoted(name), MessageOf(status)));
    }
  }
  return warnings;
}

}  // namespace trueseed
