#include "server/wire/ready_plan.h"

#include <algorithm>
#include <set>

#include "server/base/text.h"

namespace trueseed {
namespace {

double WilsonTotalMargin(const ShareOracle& oracle, int total) {
  if (total == 0) return 0;
  const auto covered = static_cast<double>(oracle.Covered(total));
  return oracle.total_weight() * WilsonHalfWidth(covered, covered, oracle.samples());
}

}  // namespace

absl::Status CheckAdvertiserLabel(std::string_view label) {
  constexpr size_t kLongest = 256;
  if (!label.empty() && label.size() <= kLongest) return absl::OkStatus();
  return InvalidArgument("advertiser {} needs a name of 1 to {} bytes", Quoted(label), kLongest);
}

absl::StatusOr<double> CheckAppeal(std::string_view advertiser, std::optional<double> given,
                                   bool additive) {
  if (!given) return 1.0;
  if (additive) {
    return InvalidArgument(
        "the appeal of {} has no effect, as only adoption overlap has contests; leave it out, or "
        "use a plan with that rule",
        Quoted(advertiser));
  }
  if (*given >= 0.001 && *given <= 1000) return *given;
  return InvalidArgument("the appeal of {} is {}; give a number from 0.001 to 1000",
                         Quoted(advertiser), *given);
}

void ReadyPlan::AddLists(v1::Plan& plan) const {
  plan.mutable_seeds()->Add(content_.seeds.begin(), content_.seeds.end());
  for (int total = 1; total <= oracle_.max_seeds(); ++total) {
    plan.add_reach_by_total(oracle_.TotalReach(total));
    plan.add_certified_ratio_by_total(content_.RatioAt(total));
  }
  v1::TotalRange* range = nullptr;
  for (int total = content_.min_seeds; total <= oracle_.max_seeds(); ++total) {
    if (content_.RatioAt(total) >= plan.spec().quality()) continue;
    if (range == nullptr || range->last() != total - 1) {
      range = plan.add_short_totals();
      range->set_first(total);
    }
    range->set_last(total);
  }
}

absl::StatusOr<Contest> ReadyPlan::Admit(const Budgets& budgets, std::string_view mechanism,
                                         Use use, std::string_view field) const {
  Contest contest;
  ASSIGN_OR_RETURN(const Mechanism requested, ParseMechanism(mechanism));
  ASSIGN_OR_RETURN(contest.mechanism, Resolve(requested, budgets.size(), oracle_.additive(), use));
  std::set<std::string_view> seen;
  int64_t total = 0;
  for (const v1::Budget& budget : budgets) {
    const std::string& name = budget.advertiser();
    RETURN_IF_ERROR(CheckAdvertiserLabel(name));
    if (!seen.insert(name).second) {
      return InvalidArgument("{}: advertiser {} appears twice; name each once", field,
                             Quoted(name));
    }
    if (budget.seeds() < 0) {
      return InvalidArgument("{}: advertiser {} has {} seeds, which is negative; give 0 or more",
                             field, Quoted(name), budget.seeds());
    }
    const auto given = budget.has_appeal() ? std::optional(budget.appeal()) : std::nullopt;
    ASSIGN_OR_RETURN(const double appeal, CheckAppeal(name, given, oracle_.additive()));
    total += budget.seeds();
    contest.advertisers.push_back(name);
    contest.bids.budgets.push_back(budget.seeds());
    contest.bids.appeals.push_back(appeal);
  }
  RETURN_IF_ERROR(CheckTotal(contest.mechanism, total, oracle_.max_seeds(), field));
  return contest;
}

absl::StatusOr<v1::AllocateResponse> ReadyPlan::Draw(const Contest& contest, DrawSource& source,
                                                     const StopCheck& stop) const {
  const bool one_sample = contest.draw_algorithm == kOneSampleAlgorithm;
  ASSIGN_OR_RETURN(const Outcome outcome,
                   one_sample ? one_sample_.Draw(contest.mechanism, contest.bids, source, stop)
                              : holdout_.Draw(contest.mechanism, contest.bids, source, stop));
  const int total = contest.bids.total();
  v1::AllocateResponse response;
  response.set_mechanism(std::string(NameOf(contest.mechanism)));
  response.set_total_reach(oracle_.TotalReach(total));
  response.set_reach_margin(one_sample ? WilsonTotalMargin(oracle_, total)
                                       : oracle_.TotalMargin(total));
  response.set_certified_ratio(content_.RatioAt(total));
  for (size_t owner = 0; owner < contest.advertisers.size(); ++owner) {
    v1::Assignment& assignment = *response.add_assignments();
    const Payoff& payoff = outcome.payoffs[owner];
    assignment.set_advertiser(contest.advertisers[owner]);
    assignment.set_reach(payoff.reach);
    assignment.set_reach_margin(payoff.margin);
    assignment.set_expected_reach(payoff.expected);
    assignment.set_reach_deviation(payoff.deviation);
    assignment.mutable_seeds()->Reserve(contest.bids.budgets[owner]);
  }
  std::vector<std::pair<std::string_view, Owner>> seeds;
  seeds.reserve(total);
  for (int place = 0; place < total; ++place) {
    seeds.emplace_back(content_.seeds[place], outcome.owners[place]);
  }
  std::ranges::sort(seeds, [](const auto& a, const auto& b) { return IdLess(a.first, b.first); });
  for (const auto& [id, owner] : seeds) {
    response.mutable_assignments(owner)->add_seeds(id.data(), id.size());
  }
  return response;
}

absl::StatusOr<v1::AuditResponse> ReadyPlan::Audit(const Contest& contest, std::string_view only,
                                                   const StopCheck& stop) const {
  std::vector<Owner> owners;
  for (size_t owner = 0; owner < contest.advertisers.size(); ++owner) {
    if (only.empty() || contest.advertisers[owner] == only)
      owners.push_back(static_cast<Owner>(owner));
  }
  ASSIGN_OR_RETURN(const std::vector<Finding> findings,
                   contest.draw_algorithm == kOneSampleAlgorithm
                       ? AuditOnOneSample(oracle_, contest.mechanism, contest.bids, owners, stop)
                       : holdout_.Audit(contest.mechanism, contest.bids, owners, stop));
  v1::AuditResponse response;
  response.set_mechanism(std::string(NameOf(contest.mechanism)));
  response.set_truthful(true);
  for (size_t i = 0; i < owners.size(); ++i) {
    v1::Curve& curve = *response.add_curves();
    curve.set_advertiser(contest.advertisers[owners[i]]);
    for (const Estimate& point : findings[i].curve) {
      curve.add_expected_reach(point.reach);
      curve.add_reach_margin(point.margin);
    }
    if (const std::optional<Lie>& lie = findings[i].lie) {
      response.set_truthful(false);
      curve.mutable_lie()->set_budget(lie->budget);
      curve.mutable_lie()->set_report(lie->report);
      curve.mutable_lie()->set_gain(lie->gain);
    }
  }
  return response;
}

}  // namespace trueseed
