#include "server/market/advertiser_view.h"

#include <algorithm>

#include "server/mechanism/rounding.h"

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
  shown.set_spent_micros(exact.spent_micros());
  shown.set_reach(rounding.Figure(exact.reach()));
  shown.set_reach_margin(rounding.Margin(exact.reach_margin()));
  shown.set_expected_reach(rounding.Figure(exact.expected_reach()));
  shown.set_reach_deviation(rounding.Difference(exact.reach_deviation()));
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
