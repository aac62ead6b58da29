#include "server/market/advertiser_view.h"

#include <algorithm>
#include <cmath>

#include "server/mechanism/rounding.h"
#include "server/wire/sale_messages.h"

namespace trueseed {
namespace {

template <typename Entries>
void CopyOwn(const Entries& all, const std::string& advertiser, Entries& own) {
  for (const auto& entry : all) {
    if (entry.advertiser() == advertiser) *own.Add() = entry;
  }
}

// All points are rounded alike, so that a curve which never falls is shown as one.
v1::Curve Rounded(const v1::Curve& exact) {
  const Rounding rounding(std::ranges::max(exact.expected_reach()),
                          std::ranges::max(exact.reach_margin()));
  v1::Curve shown;
  shown.set_advertiser(exact.advertiser());
  for (const double reach : exact.expected_reach())
    shown.add_expected_reach(rounding.Figure(reach));
  for (const double margin : exact.reach_margin()) shown.add_reach_margin(rounding.Margin(margin));
  *shown.mutable_report_micros() = exact.report_micros();
  if (exact.has_lie()) {
    shown.mutable_lie()->set_budget(exact.lie().budget());
    shown.mutable_lie()->set_report(exact.lie().report());
    shown.mutable_lie()->set_gain(rounding.Difference(exact.lie().gain()));
  }
  return shown;
}

}  // namespace

v1::Assignment AdvertiserView(const v1::Assignment& exact) {
  const Rounding rounding(std::max(exact.reach(), exact.expected_reach()), exact.reach_margin());
  v1::Assignment shown;
  shown.set_advertiser(exact.advertiser());
  *shown.mutable_seeds() = exact.seeds();
  *shown.mutable_later_seeds() = exact.later_seeds();
  shown.set_spent_micros(exact.spent_micros());
  shown.set_reach(rounding.Figure(exact.reach()));
  shown.set_reach_margin(rounding.Margin(exact.reach_margin()));
  shown.set_expected_reach(rounding.Figure(exact.expected_reach()));
  shown.set_reach_deviation(rounding.Difference(exact.reach_deviation()));
  if (exact.has_reach_beyond_seeds())
    shown.set_reach_beyond_seeds(rounding.Figure(exact.reach_beyond_seeds()));
  shown.set_ladder_ran_out(exact.ladder_ran_out());
  for (const v1::SoldSeed& seed : exact.sold_seeds()) {
    const Rounding own(seed.reach(), seed.reach_margin());
    v1::SoldSeed& rounded = *shown.add_sold_seeds();
    rounded.set_node(seed.node());
    rounded.set_reach(own.Figure(seed.reach()));
    rounded.set_reach_margin(own.Margin(seed.reach_margin()));
    rounded.set_price_micros(seed.price_micros());
  }
  if (!shown.sold_seeds().empty()) SetMicrosPerUser(shown);
  return shown;
}

v1::Placement AdvertiserView(const v1::Placement& exact) {
  const Rounding rounding(exact.added_reach(), exact.added_reach_margin());
  v1::Placement shown = exact;
  shown.set_added_reach(rounding.Figure(exact.added_reach()));
  shown.set_added_reach_margin(rounding.Margin(exact.added_reach_margin()));
  return shown;
}

v1::Lift AdvertiserView(const v1::Lift& exact) {
  const auto rough = [](double figure, bool up = false) {
    return std::copysign(ToThreeDigits(std::abs(figure), up == (figure > 0)), figure);
  };
  v1::Lift shown = exact;
  shown.clear_graph();
  shown.clear_graph_scale();
  shown.clear_evidence();
  shown.set_lift(rough(exact.lift()));
  shown.set_low(rough(exact.low()));
  shown.set_high(rough(exact.high(), true));
  shown.set_forecast(rough(exact.forecast()));
  shown.set_scale(rough(exact.scale()));
  shown.set_scale_low(rough(exact.scale_low()));
  shown.set_scale_high(rough(exact.scale_high(), true));
  shown.set_adopters(rough(exact.adopters()));
  shown.set_base_rate(rough(exact.base_rate()));
  shown.set_micros_per_adopter(rough(exact.micros_per_adopter()));
  if (exact.has_detectable_lift()) shown.set_detectable_lift(rough(exact.detectable_lift(), true));
  return shown;
}

// Copies field by field, so that a field added to Round is private until it is listed here.
v1::Round AdvertiserView(const v1::Round& round, const std::string& advertiser) {
  v1::Round view;
  view.set_name(round.name());
  view.set_state(round.state());
  view.set_mechanism(round.mechanism());
  view.set_commitment(round.commitment());
  view.set_quotes(round.quotes());
  view.set_costs(round.costs());
  view.set_least_micros(round.least_micros());
  view.set_slots(round.slots());
  view.set_stagger_seconds(round.stagger_seconds());
  view.set_currency(round.currency());
  view.set_held(round.held());
  *view.mutable_retired_commitments() = round.retired_commitments();
  view.set_plan_digest(round.plan_digest());
  view.set_draw_algorithm(round.draw_algorithm());
  view.set_price_micros(round.price_micros());
  *view.mutable_create_time() = round.create_time();
  if (round.has_close_time()) *view.mutable_close_time() = round.close_time();
  if (round.has_end_time()) *view.mutable_end_time() = round.end_time();
  if (round.has_pending_figures()) {
    v1::PendingFigures& pending = *view.mutable_pending_figures();
    pending.set_reach(round.pending_figures().reach());
    pending.set_quotes(round.pending_figures().quotes());
    if (!round.pending_figures().failure().empty())  // the cause can name a rival's plan or graph
      pending.set_failure("the server could not work them out; its operator can see why");
  }
  CopyOwn(round.invitations(), advertiser, *view.mutable_invitations());
  for (v1::Invitation& own : *view.mutable_invitations()) {
    if (!own.plan().empty())
      view.set_plan_digest(own.plan_digest());  // the round's may be a rival's
    own.clear_plan();
    own.clear_bans();  // the audiences' names are the operator's
  }
  CopyOwn(round.reports(), advertiser, *view.mutable_reports());
  for (const v1::Assignment& assignment : round.assignments()) {
    if (assignment.advertiser() == advertiser) *view.add_assignments() = AdvertiserView(assignment);
  }
  // Rounding must not take a result out of its quote.
  if (!view.assignments().empty() && !view.reports().empty() && view.reports(0).has_most_reach()) {
    v1::Assignment& own = *view.mutable_assignments(0);
    own.set_expected_reach(std::clamp(own.expected_reach(), view.reports(0).least_reach(),
                                      view.reports(0).most_reach()));
  }
  return view;
}

v1::RoundAudit AdvertiserView(const v1::RoundAudit& audit, const std::string& advertiser) {
  v1::RoundAudit view;
  *view.mutable_round() = AdvertiserView(audit.round(), advertiser);
  view.set_truthful(audit.truthful());
  for (const v1::Curve& curve : audit.curves()) {
    if (curve.advertiser() == advertiser) *view.add_curves() = Rounded(curve);
  }
  return view;
}

}  // namespace trueseed
