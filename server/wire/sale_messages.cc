#include "server/wire/sale_messages.h"

#include <algorithm>
#include <optional>
#include <string>

namespace trueseed {
namespace {

template <typename Message>
void SetResultFields(const Sale& sale, const SaleResult& result, Micros price, Message& message) {
  const bool explains = sale.explains_seeds();
  message.set_total_reach(result.total.reach);
  message.set_reach_margin(result.total.margin);
  message.set_certified_ratio(result.certified_ratio);
  message.set_rounding_micros(result.rounding.value());
  message.clear_assignments();
  message.clear_fees();
  for (size_t i = 0; const SaleResult::Part& part : result.parts) {
    v1::Assignment& assignment = *message.add_assignments();
    assignment.set_advertiser(sale.name(AdvertiserIndex{i++}));
    assignment.mutable_seeds()->Reserve(static_cast<int>(part.seeds.value()));
    assignment.set_reach(part.payoff.reach);
    assignment.set_reach_margin(part.payoff.margin);
    assignment.set_expected_reach(part.payoff.expected);
    assignment.set_reach_deviation(part.payoff.deviation);
    assignment.set_spent_micros(part.charge.value());
    assignment.set_no_seed_chance(part.no_seed_chance);
    assignment.set_ladder_ran_out(part.ran_out);
    if (!explains) continue;
    if (part.own_reach)
      assignment.set_reach_beyond_seeds(std::max(0.0, part.payoff.reach - *part.own_reach));
    SetMicrosPerUser(assignment);
  }
  const bool priced = sale.priced();
  for (const auto& [user, buyer, micros, reach, later] : result.seeds) {
    v1::Assignment& assignment = *message.mutable_assignments(static_cast<int>(buyer));
    assignment.add_seeds(user.data(), user.size());
    if (later) assignment.add_later_seeds(user.data(), user.size());
    if (explains) {
      v1::SoldSeed& seed = *assignment.add_sold_seeds();
      seed.set_node(user.data(), user.size());
      seed.set_reach(reach.reach);
      seed.set_reach_margin(reach.margin);
      seed.set_price_micros((priced ? micros : price).value());
    }
    if (!priced) continue;
    v1::Fee& fee = *message.add_fees();
    fee.set_node(std::string(user));
    fee.set_advertiser(sale.name(buyer));
    fee.set_micros(micros.value());
  }
}

}  // namespace

Participants FromMessage(const google::protobuf::RepeatedPtrField<v1::Budget>& budgets) {
  Participants participants(budgets.size());
  for (auto participant = participants.begin(); const v1::Budget& budget : budgets) {
    *participant++ = {budget.advertiser(),
                      {SeedCount(budget.seeds()), Micros(budget.micros())},
                      budget.has_appeal() ? std::optional(budget.appeal()) : std::nullopt,
                      budget.plan(),
                      /*plan_digest=*/"",
                      budget.category(),
                      budget.turns(),
                      {budget.bans().begin(), budget.bans().end()}};
  }
  return participants;
}

void SetMicrosPerUser(v1::Assignment& assignment) {
  const auto spent = static_cast<double>(assignment.spent_micros());
  assignment.set_micros_per_user(assignment.reach() > 0 ? spent / assignment.reach() : 0);
}

void SetResult(const Sale& sale, const SaleResult& result, v1::AllocateResponse& response) {
  response.set_mechanism(std::string(sale.mechanism()));
  response.set_least_micros(sale.least().value());
  SetResultFields(sale, result, Micros(), response);
}

void SetResult(const Sale& sale, const SaleResult& result, v1::Round& round) {
  SetResultFields(sale, result, Micros(round.price_micros()), round);
}

v1::AuditResponse ToMessage(const Sale& sale, const std::vector<AuditedCurve>& curves) {
  v1::AuditResponse response;
  response.set_mechanism(std::string(sale.mechanism()));
  response.set_truthful(true);
  for (const auto& [advertiser, reports, finding] : curves) {
    v1::Curve& curve = *response.add_curves();
    curve.set_advertiser(sale.name(advertiser));
    for (const Estimate& point : finding.curve) {
      curve.add_expected_reach(point.reach);
      curve.add_reach_margin(point.margin);
    }
    if (sale.priced()) {
      for (const Budget report : reports) curve.add_report_micros(report.micros.value());
    }
    if (const std::optional<Lie>& lie = finding.lie) {
      response.set_truthful(false);
      curve.mutable_lie()->set_budget(lie->budget);
      curve.mutable_lie()->set_report(lie->report);
      curve.mutable_lie()->set_gain(lie->gain);
    }
  }
  return response;
}

v1::Quote ToMessage(const v1::Round& round, AdvertiserIndex advertiser,
                    const std::vector<Budget>& reports, const ReachBounds& bounds) {
  v1::Quote quote;
  quote.set_name(round.name());
  quote.set_advertiser(round.invitations(static_cast<int>(advertiser)).advertiser());
  quote.set_price_micros(round.price_micros());
  quote.mutable_least_reach()->Add(bounds.least.begin(), bounds.least.end());
  quote.mutable_most_reach()->Add(bounds.most.begin(), bounds.most.end());
  for (const ReachBounds::Case& one : bounds.cases) {
    v1::Quote::Case& named = *quote.add_cases();
    named.set_name(one.name);
    named.mutable_expected_reach()->Add(one.reaches.begin(), one.reaches.end());
  }
  if (round.costs()) {
    for (const Budget report : reports) quote.add_report_micros(report.micros.value());
  }
  return quote;
}

}  // namespace trueseed
