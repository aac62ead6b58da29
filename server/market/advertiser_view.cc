#include "server/market/advertiser_view.h"

namespace trueseed {
namespace {

template <typename Entries>
void CopyOwn(const Entries& all, const std::string& advertiser, Entries& own) {
  for (const auto& entry : all) {
    if (entry.advertiser() == advertiser) *own.Add() = entry;
  }
}

}  // namespace

// Copies field by field, so that a field added to Round is private until it is listed here.
v1::Round AdvertiserView(const v1::Round& round, const std::string& advertiser) {
  v1::Round view;
  view.set_name(round.name());
  view.set_state(round.state());
  view.set_mechanism(round.mechanism());
  view.set_commitment(round.commitment());
  view.set_held(round.held());
  *view.mutable_retired_commitments() = round.retired_commitments();
  view.set_plan_digest(round.plan_digest());
  view.set_draw_algorithm(round.draw_algorithm());
  view.set_price_micros(round.price_micros());
  *view.mutable_create_time() = round.create_time();
  if (round.has_close_time()) *view.mutable_close_time() = round.close_time();
  if (round.has_end_time()) *view.mutable_end_time() = round.end_time();
  CopyOwn(round.invitations(), advertiser, *view.mutable_invitations());
  CopyOwn(round.reports(), advertiser, *view.mutable_reports());
  CopyOwn(round.assignments(), advertiser, *view.mutable_assignments());
  return view;
}

v1::RoundAudit AdvertiserView(v1::RoundAudit audit, const std::string& advertiser) {
  v1::RoundAudit view;
  *view.mutable_round() = AdvertiserView(audit.round(), advertiser);
  view.set_truthful(audit.truthful());
  view.mutable_curves()->Swap(audit.mutable_curves());
  return view;
}

}  // namespace trueseed
