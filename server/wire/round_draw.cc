#include "server/wire/round_draw.h"

#include <algorithm>

#include "server/base/text.h"

namespace trueseed {

Budgets CapsOf(const v1::Round& round) {
  Budgets caps;
  for (const v1::Invitation& invitation : round.invitations()) {
    v1::Budget& cap = *caps.Add();
    cap.set_advertiser(invitation.advertiser());
    cap.set_seeds(invitation.cap());
    cap.set_micros(invitation.cap_micros());
    cap.set_plan(invitation.plan());
    if (invitation.has_appeal()) cap.set_appeal(invitation.appeal());
  }
  return caps;
}

Owner PlaceOf(const v1::Round& round, const std::string& advertiser) {
  return static_cast<Owner>(
      std::ranges::find(round.invitations(), advertiser, &v1::Invitation::advertiser) -
      round.invitations().begin());
}

Amounts ReportsOf(const v1::Round& round) {
  Amounts reports(round.invitations_size());
  for (const v1::Report& report : round.reports()) {
    if (report.voided()) continue;
    const Owner owner = PlaceOf(round, report.advertiser());
    reports[owner] = round.costs()
                         ? std::min(report.amount_micros(), round.invitations(owner).cap_micros())
                         : report.seeds();
  }
  return reports;
}

std::vector<std::string> PlansOf(const v1::Round& round) {
  std::vector<std::string> names = {round.plan()};
  for (const v1::Invitation& invitation : round.invitations()) {
    if (!invitation.plan().empty()) names.push_back(invitation.plan());
  }
  return names;
}

absl::Status CheckDrawAlgorithm(const v1::Round& round) {
  if (round.draw_algorithm() >= kOneSampleAlgorithm && round.draw_algorithm() <= kDrawAlgorithm)
    return absl::OkStatus();
  return FailedPrecondition("round {} uses draw algorithm {}, which needs a newer trueseed",
                            Quoted(round.name()), round.draw_algorithm());
}

absl::StatusOr<Terms> TermsOf(const v1::Round& round, std::vector<const ReadyPlan*> plans) {
  RETURN_IF_ERROR(CheckDrawAlgorithm(round));
  return Terms::Admit({std::move(plans), CapsOf(round), round.mechanism(), Use::kDraw,
                       /*are_caps=*/true, round.draw_algorithm()});
}

absl::StatusOr<v1::Quote> QuoteOf(const Sale& sale, const v1::Round& round, Owner advertiser,
                                  const StopCheck& stop) {
  const Amounts steps = sale.Steps(sale.terms.limits[advertiser]);
  ASSIGN_OR_RETURN(const ReachBounds bounds, sale.Quote(advertiser, steps, stop));
  v1::Quote quote;
  quote.set_name(round.name());
  quote.set_advertiser(sale.terms.advertisers[advertiser]);
  quote.set_price_micros(round.price_micros());
  quote.mutable_least_reach()->Add(bounds.least.begin(), bounds.least.end());
  quote.mutable_most_reach()->Add(bounds.most.begin(), bounds.most.end());
  if (round.costs()) quote.mutable_report_micros()->Add(steps.begin(), steps.end());
  return quote;
}

absl::Status DrawRound(const Sale& sale, const std::string& secret, v1::Round& round,
                       const StopCheck& stop) {
  SecretSource source(round.draw_algorithm() < kTermsAlgorithm ? secret
                                                               : StreamKey(secret, "draw"));
  ASSIGN_OR_RETURN(v1::AllocateResponse draw, sale.Draw(ReportsOf(round), source, stop));
  round.set_total_reach(draw.total_reach());
  round.set_reach_margin(draw.reach_margin());
  round.set_certified_ratio(draw.certified_ratio());
  round.mutable_assignments()->Swap(draw.mutable_assignments());
  round.mutable_fees()->Swap(draw.mutable_fees());
  round.set_rounding_micros(draw.rounding_micros());
  if (round.costs()) return absl::OkStatus();
  for (v1::Assignment& assignment : *round.mutable_assignments()) {
    // OpenRound keeps this from overflowing. The cast covers a forged transcript.
    assignment.set_spent_micros(static_cast<int64_t>(static_cast<uint64_t>(round.price_micros()) *
                                                     assignment.seeds_size()));
  }
  return absl::OkStatus();
}

absl::Status QuoteReports(const Sale& sale, v1::Round& round, const StopCheck& stop) {
  const Amounts amounts = ReportsOf(round);
  for (v1::Report& report : *round.mutable_reports()) {
    const Owner owner = PlaceOf(round, report.advertiser());
    ASSIGN_OR_RETURN(const ReachBounds quote, sale.Quote(owner, {amounts[owner]}, stop));
    report.set_least_reach(quote.least[0]);
    report.set_most_reach(quote.most[0]);
  }
  return absl::OkStatus();
}

void CopyReach(const v1::Round& from, v1::Round& to) {
  to.set_total_reach(from.total_reach());
  to.set_reach_margin(from.reach_margin());
  to.set_certified_ratio(from.certified_ratio());
  for (int i = 0; i < std::min(from.assignments_size(), to.assignments_size()); ++i) {
    v1::Assignment& part = *to.mutable_assignments(i);
    part.set_reach(from.assignments(i).reach());
    part.set_reach_margin(from.assignments(i).reach_margin());
    part.set_expected_reach(from.assignments(i).expected_reach());
    part.set_reach_deviation(from.assignments(i).reach_deviation());
  }
}

}  // namespace trueseed
