#include "server/market/round_views.h"

#include <algorithm>
#include <set>

#include "server/base/crypto.h"
#include "server/market/advertiser_view.h"
#include "server/market/book_records.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/round_figures.h"
#include "server/sale/round_draw.h"
#include "server/wire/plan_lists.h"
#include "server/wire/plan_messages.h"
#include "server/wire/round_messages.h"
#include "server/wire/sale_messages.h"

namespace trueseed {

using storage::v1::RoundRecord;

void MarkReported(const std::vector<v1::Report>& reports, v1::Round& round) {
  for (v1::Invitation& invitation : *round.mutable_invitations()) {
    invitation.set_reported(
        std::ranges::binary_search(reports, invitation.advertiser(), {}, &v1::Report::advertiser));
  }
}

absl::StatusOr<RoundViews::SharedRecord> RoundViews::FindShared(const Caller& caller,
                                                                const std::string& name) const {
  RETURN_IF_ERROR(CheckName("round", name));
  // An advertiser's own index is asked first, so that not even the time taken tells it more.
  if (!caller.is_operator()) {
    ASSIGN_OR_RETURN(const auto invited, context_.store.Find<google::protobuf::Empty>(
                                             keys::Invitations(caller.advertiser) + name));
    if (!invited) return Missing("round", name);
  }
  ASSIGN_OR_RETURN(SharedRecord record, records_.Find(context_.store, keys::Round(name)));
  if (!record) return Missing("round", name);
  return record;
}

absl::StatusOr<RoundRecord> RoundViews::Find(const Caller& caller, const std::string& name) const {
  ASSIGN_OR_RETURN(const SharedRecord record, FindShared(caller, name));
  return *record;
}

absl::StatusOr<RoundRecord> RoundViews::FindClosed(const Caller& caller,
                                                   const std::string& name) const {
  ASSIGN_OR_RETURN(RoundRecord record, Find(caller, name));
  RETURN_IF_ERROR(CheckClosed(record.round()));
  return record;
}

absl::StatusOr<RoundRecord> RoundViews::FindValued(const Call& call,
                                                   const std::string& name) const {
  auto record = FindClosed(call.caller, name);
  if (!record.ok() || !AreFiguresComing(record->round())) return record;
  AwaitFigures(context_.store, {&name, 1}, call.stop);
  return FindClosed(call.caller, name);
}

absl::StatusOr<std::vector<v1::Report>> RoundViews::Reports(const std::string& name) const {
  return context_.store.ScanRecords<v1::Report>(keys::Reports(name));
}

absl::StatusOr<v1::Round> RoundViews::View(const Caller& caller, const std::string& name) const {
  ASSIGN_OR_RETURN(const SharedRecord record, FindShared(caller, name));
  const v1::Round& round = record->round();
  ASSIGN_OR_RETURN(const BookTally tally, FindTally(context_.store, name));
  if (!caller.is_operator()) {
    v1::Round view = AdvertiserView(round, caller.advertiser);
    if (view.invitations().empty()) return Missing("round", name);  // its name was just used again
    if (tally.has_settlement())
      *view.mutable_settlement()->mutable_settle_time() = tally.settlement().settle_time();
    if (round.state() == v1::Round::STATE_CLOSED) return view;
    ASSIGN_OR_RETURN(const auto own,
                     context_.store.Find<v1::Report>(keys::Reports(name) + caller.advertiser));
    if (own) *view.add_reports() = *own;
    view.mutable_invitations(0)->set_reported(own.has_value());
    return view;
  }
  v1::Round view = round;
  if (tally.has_settlement()) *view.mutable_settlement() = tally.settlement();
  if (round.state() == v1::Round::STATE_CLOSED) return view;
  ASSIGN_OR_RETURN(const std::vector<v1::Report> reports, Reports(name));
  MarkReported(reports, view);
  return view;
}

absl::StatusOr<v1::Round> RoundViews::Get(const Call& call,
                                          const v1::GetRoundRequest& request) const {
  auto view = View(call.caller, request.name());
  if (!view.ok() || !AreFiguresComing(*view)) return view;
  AwaitFigures(context_.store, {&request.name(), 1}, call.stop);
  return View(call.caller, request.name());
}

absl::StatusOr<v1::ListRoundsResponse> RoundViews::List(
    const Call& call, const v1::ListRoundsRequest& request) const {
  const Caller& caller = call.caller;
  const std::string prefix =
      caller.is_operator() ? keys::kRounds : keys::Invitations(caller.advertiser);
  v1::ListRoundsResponse response;
  RETURN_IF_ERROR(FillPage(
      context_.store, prefix, request, response, [&](const Row& row) -> absl::StatusOr<bool> {
        auto round = View(caller, row.suffix);
        if (absl::IsNotFound(round.status())) return false;
        RETURN_IF_ERROR(round.status());
        if (request.state() != v1::Round::STATE_UNSPECIFIED && round->state() != request.state())
          return false;
        if (request.has_held() && round->held() != request.held()) return false;
        if (request.has_settled() && (round->state() != v1::Round::STATE_CLOSED ||
                                      round->has_settlement() != request.settled()))
          return false;
        round->clear_assignments();
        round->clear_fees();
        round->clear_barred_users();
        *response.add_rounds() = *std::move(round);
        return true;
      }));
  return response;
}

absl::StatusOr<v1::Quote> RoundViews::Quote(const Call& call,
                                            const v1::QuoteRoundRequest& request) const {
  ASSIGN_OR_RETURN(const SharedRecord record, FindShared(call.caller, request.name()));
  ASSIGN_OR_RETURN(const std::string advertiser, Subject(call.caller, request.advertiser()));
  const v1::Round& round = record->round();
  const auto& invited = round.invitations();
  const auto own = advertiser.empty() && invited.size() == 1
                       ? invited.begin()
                       : std::ranges::find(invited, advertiser, &v1::Invitation::advertiser);
  if (own == invited.end() && !call.caller.is_operator()) return Missing("round", round.name());
  if (!round.quotes()) {
    return WithReason("NO_QUOTES", FailedPrecondition("round {} was opened without --quotes",
                                                      Quoted(round.name())));
  }
  if (own == invited.end())
    return InvalidArgument("give --advertiser, with one that round {} invites",
                           Quoted(round.name()));
  ASSIGN_OR_RETURN(const LoadedSale loaded, sales_.ForRound(round, call.stop));
  const AdvertiserIndex place = PlaceOf(round, own->advertiser());
  const std::vector<Budget> steps = loaded.sale.Steps(loaded.sale.limit(place));
  ASSIGN_OR_RETURN(const ReachBounds bounds, loaded.sale.Quote(place, steps, call.stop));
  return ToMessage(round, place, steps, bounds);
}

size_t RoundViews::CountOpen() const {
  const auto rows = context_.store.Scan(keys::kOpenRounds);
  return rows.ok() ? rows->size() : 0;
}

absl::StatusOr<v1::RoundAudit> RoundViews::Audit(const Call& call,
                                                 const v1::AuditRoundRequest& request) const {
  const Caller& caller = call.caller;
  ASSIGN_OR_RETURN(RoundRecord record, FindValued(call, request.name()));
  const v1::Round& round = record.round();
  ASSIGN_OR_RETURN(const LoadedSale loaded, sales_.ForRound(round, call.stop));
  RETURN_IF_ERROR(AddPendingFigures(loaded.sale, record, call.stop));
  ASSIGN_OR_RETURN(const auto reports, CountReports(TermsOf(round), ReportsOf(round)));
  ASSIGN_OR_RETURN(const auto audited, loaded.sale.Audit(reports, caller.advertiser, call.stop));
  v1::AuditResponse curves = ToMessage(loaded.sale, audited);
  v1::RoundAudit audit;
  *audit.mutable_round() = round;
  audit.set_truthful(curves.truthful());
  audit.mutable_curves()->Swap(curves.mutable_curves());
  const size_t own_plan = loaded.sale.own_plans() && !caller.is_operator()
                              ? static_cast<size_t>(PlaceOf(round, caller.advertiser))
                              : 0;
  ASSIGN_OR_RETURN(*audit.mutable_provenance(),
                   plans_.ProvenanceOf(loaded.plans[own_plan]->record.name()));
  if (!caller.is_operator()) {
    v1::RoundAudit own = AdvertiserView(audit, caller.advertiser);
    own.clear_provenance();
    own.mutable_provenance()->set_source(audit.provenance().source());
    own.mutable_provenance()->set_net(audit.provenance().net());
    if (const v1::Provenance& all = audit.provenance(); all.has_campaign_range()) {
      own.mutable_provenance()->mutable_campaign_range()->set_low(all.campaign_range().low());
      own.mutable_provenance()->mutable_campaign_range()->set_high(all.campaign_range().high());
    }
    return own;
  }
  if (loaded.sale.own_plans()) return audit;
  v1::Plan lists;
  SetLists(loaded.plans[0]->ready, lists);
  *audit.mutable_reach_by_total() = lists.reach_by_total();
  *audit.mutable_micros_by_total() = lists.micros_by_total();
  *audit.mutable_certified_ratio_by_total() = lists.certified_ratio_by_total();
  return audit;
}

absl::StatusOr<v1::RoundTranscript> RoundViews::Transcript(
    const Call& call, const v1::GetRoundTranscriptRequest& request) const {
  ASSIGN_OR_RETURN(const RoundRecord record, FindValued(call, request.name()));
  ASSIGN_OR_RETURN(const auto plan, plans_.Load(record.round().plan()));
  v1::RoundTranscript transcript;
  *transcript.mutable_round() = record.round();
  transcript.set_secret(Hex(record.secret()));
  *transcript.mutable_plan() = ToMessage(plan->ready.content());
  std::set<std::string> names = {record.round().plan()};
  for (const std::string& name : PlansOf(record.round())) {
    if (!names.insert(name).second) continue;
    ASSIGN_OR_RETURN(const auto own, plans_.Load(name));
    *transcript.add_own_plans() = ToMessage(own->ready.content());
  }
  return transcript;
}

}  // namespace trueseed
