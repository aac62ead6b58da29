#include "server/wire/terms.h"

#include <map>
#include <numeric>
#include <set>

#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::StatusOr<int64_t> AmountOf(const v1::Budget& budget, bool priced, std::string_view field) {
  const std::string who = fmt::format("{}: advertiser {}", field, Quoted(budget.advertiser()));
  if (priced && budget.seeds() != 0)
    return InvalidArgument("{} has seeds, but the plan has costs; give micros", who);
  if (!priced && budget.micros() != 0)
    return InvalidArgument("{} has micros, but the plan has no costs; give seeds", who);
  const int64_t amount = priced ? budget.micros() : budget.seeds();
  if (amount < 0)
    return InvalidArgument("{} has {} {}, which is negative; give 0 or more", who, amount,
                           priced ? "micros" : "seeds");
  if (amount > kMaxMicros)
    return InvalidArgument("{} has {} micros; the limit is {}", who, amount, kMaxMicros);
  return amount;
}

// A seed is a user, and which of its impressions.
std::vector<std::vector<Draft::Rung>> LaddersOf(const Terms& terms, int64_t picks) {
  std::map<std::pair<std::string_view, int>, uint32_t> numbers;
  std::vector<std::vector<Draft::Rung>> ladders;
  for (const ReadyPlan* plan : terms.plans) {
    const PlanContent& content = plan->content();
    const size_t length =
        content.priced() ? content.seeds.size() : std::min<size_t>(picks, content.seeds.size());
    std::map<std::string_view, int> copies;
    std::vector<Draft::Rung>& ladder = ladders.emplace_back();
    for (size_t place = 0; place < length; ++place) {
      const std::string_view id = content.seeds[place];
      ladder.push_back({numbers.try_emplace({id, copies[id]++}, numbers.size()).first->second,
                        content.CostAt(place)});
    }
  }
  return ladders;
}

// Rivals can take no more from an advertiser's ladder than their caps, nor than is on theirs too.
absl::Status CheckEnoughPicks(const Terms& terms,
                              const std::vector<std::vector<Draft::Rung>>& ladders,
                              const Amounts& caps, bool are_caps) {
  const int64_t all = std::accumulate(caps.begin(), caps.end(), int64_t{0});
  std::map<uint32_t, int> ladders_with;
  for (const auto& ladder : ladders) {
    for (const Draft::Rung& rung : ladder) ++ladders_with[rung.seed];
  }
  for (size_t own = 0; own < ladders.size(); ++own) {
    int64_t contested = terms.own_plans ? 0 : all;
    for (const Draft::Rung& rung : ladders[own])
      contested += ladders_with[rung.seed] > 1 ? rung.cost : 0;
    const int64_t needed = (are_caps || !terms.own_plans ? caps[own] : terms.limits[own]) +
                           std::min(contested, all - caps[own]);
    const int64_t there = terms.plans[own]->content().max_budget();
    if (needed <= there || (terms.own_plans && terms.limits[own] == 0)) continue;
    return InvalidArgument(
        "the draft could run out of picks: {} needs a {} of {}, and has {}{}; lower the {} or "
        "create a larger plan",
        terms.own_plans ? "the plan of " + Quoted(terms.advertisers[own]) : "the plan",
        terms.priced() ? "max_micros" : "max_seeds", needed, there,
        are_caps ? "" : ", as each picks as much as the largest budget",
        are_caps ? "caps" : "budgets");
  }
  return absl::OkStatus();
}

absl::Status AddDraft(bool are_caps, Terms& terms) {
  const size_t count = terms.limits.size();
  Amounts caps = are_caps ? terms.limits : Amounts(count, std::ranges::max(terms.limits));
  auto ladders = LaddersOf(terms, std::accumulate(caps.begin(), caps.end(), int64_t{0}));
  RETURN_IF_ERROR(CheckEnoughPicks(terms, ladders, caps, are_caps));
  // Equal turns over as many seeds give the same first picks as over all. With costs they would
  // not.
  if (!are_caps && terms.priced()) caps.assign(count, kMaxMicros);
  terms.draft =
      std::make_shared<const Draft>(std::move(ladders), are_caps ? caps : Amounts(count, 1), caps);
  return absl::OkStatus();
}

}  // namespace

bool HasOwnPlans(const Budgets& budgets) {
  return std::ranges::any_of(budgets,
                             [](const v1::Budget& budget) { return !budget.plan().empty(); });
}

absl::StatusOr<Terms> Terms::Admit(const Request& request) {
  const std::string_view field = request.are_caps ? "caps" : "budgets";
  Terms terms = {.plans = request.plans,
                 .own_plans = HasOwnPlans(request.limits),
                 .draw_algorithm = request.draw_algorithm};
  if (std::ranges::any_of(terms.plans, [&](const ReadyPlan* plan) {
        return plan->content().priced() != terms.priced();
      }))
    return InvalidArgument("only some of the plans have costs; give all of them costs, or none");
  const bool additive = terms.plan().oracle().additive() && !terms.own_plans;
  ASSIGN_OR_RETURN(const Mechanism requested, ParseMechanism(request.mechanism));
  ASSIGN_OR_RETURN(terms.mechanism, Resolve(requested, request.limits.size(), additive, request.use,
                                            {terms.priced(), terms.own_plans}));
  std::set<std::string_view> seen;
  for (const v1::Budget& budget : request.limits) {
    const std::string& name = terms.advertisers.emplace_back(budget.advertiser());
    RETURN_IF_ERROR(CheckAdvertiserLabel(name));
    if (!seen.insert(budget.advertiser()).second)
      return InvalidArgument("{}: advertiser {} appears twice; name each once", field,
                             Quoted(name));
    ASSIGN_OR_RETURN(terms.limits.emplace_back(), AmountOf(budget, terms.priced(), field));
    const auto given = budget.has_appeal() ? std::optional(budget.appeal()) : std::nullopt;
    ASSIGN_OR_RETURN(terms.appeals.emplace_back(), CheckAppeal(name, given, additive));
  }
  const int64_t total = std::accumulate(terms.limits.begin(), terms.limits.end(), int64_t{0});
  const int64_t most = terms.plan().content().max_budget();
  if (terms.mechanism == Mechanism::kDraft) {
    RETURN_IF_ERROR(AddDraft(request.are_caps, terms));
  } else if (!terms.priced()) {
    RETURN_IF_ERROR(CheckTotal(terms.mechanism, total, static_cast<int>(most), field));
  } else if (total > most) {
    return InvalidArgument(
        "the {} add up to {} micros, above the plan's max_micros of {}; lower them or create a "
        "larger plan",
        field, total, most);
  }
  return terms;
}

Contest Terms::ContestFor(const Amounts& reports) const {
  return {{{reports.begin(), reports.end()}, appeals}, mechanism, draw_algorithm};
}

}  // namespace trueseed
