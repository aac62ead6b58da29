#include "server/market/rounds.h"

#include <fmt/format.h>
#include <google/protobuf/util/time_util.h>

#include <algorithm>

#include "server/base/crypto.h"
#include "server/market/book_records.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/statements.h"
#include "server/sale/commitment.h"
#include "server/sale/report_rules.h"
#include "server/wire/round_messages.h"

namespace trueseed {
namespace {

using google::protobuf::util::TimeUtil;
using storage::v1::RoundRecord;

// An overdue round takes no reports, but is open until its draw is stored.
bool IsOverdue(const v1::Round& round, const google::protobuf::Timestamp& now) {
  return round.state() == v1::Round::STATE_OPEN && !round.held() && round.has_close_time() &&
         round.close_time() <= now;
}

absl::Status NotOpen(const v1::Round& round) {
  const v1::Round::State state = round.state();
  return WithReason(
      "ROUND_NOT_OPEN",
      FailedPrecondition("round {} {}, and takes no more changes", Quoted(round.name()),
                         state == v1::Round::STATE_CANCELLED ? "was cancelled"
                         : state == v1::Round::STATE_CLOSED  ? "is closed"
                                                             : "is past its closing time"));
}

absl::Status CheckOpen(const v1::Round& round, const google::protobuf::Timestamp& now) {
  const bool open = round.state() == v1::Round::STATE_OPEN && !IsOverdue(round, now);
  return open ? absl::OkStatus() : NotOpen(round);
}

absl::Status CheckNotHeld(const v1::Round& round) {
  if (!round.held()) return absl::OkStatus();
  return WithReason("ROUND_HELD",
                    FailedPrecondition("round {} is held after a restore, until the operator runs "
                                       "`round resume` or `round cancel`",
                                       Quoted(round.name())));
}

std::string DeadlineKey(const v1::Round& round) {
  return keys::Deadline(round.close_time().seconds(), round.name());
}

// A transcript with a report that is dated after the closing time would not verify.
absl::Status CheckReportsInTime(const v1::Round& round, const std::vector<v1::Report>& reports) {
  for (const v1::Report& report : reports) {
    if (!round.has_close_time() || report.update_time() < round.close_time()) continue;
    return FailedPrecondition("round {} has a report dated {}; give it a later --close-at",
                              Quoted(round.name()), TimeUtil::ToString(report.update_time()));
  }
  return absl::OkStatus();
}

// Commits an open round to its terms and a new secret, and sets its clock going. Only the newest
// algorithm is ever committed to, also for a round that an earlier release opened.
void Commit(RoundRecord& record, Batch& batch) {
  v1::Round& round = *record.mutable_round();
  record.set_secret(SecureRandomBytes(kSecretBytes));
  round.set_draw_algorithm(kDrawAlgorithm);
  round.set_commitment(CommitmentOf(TermsOf(round), record.secret()));
  batch.Put(keys::Round(round.name()), record);
  if (round.has_close_time()) batch.Mark(DeadlineKey(round));
}

// Records which plans and advertisers the round uses.
void MarkUses(const v1::Round& round, Batch& batch) {
  for (const std::string& plan : PlansOf(round)) batch.Mark(keys::PlanUsers(plan) + round.name());
  for (const v1::Invitation& invitation : round.invitations())
    batch.Mark(keys::Invitations(invitation.advertiser()) + round.name());
}

}  // namespace

absl::StatusOr<v1::Round> Rounds::Open(const Call& call, const v1::OpenRoundRequest& request) {
  const std::string& name = request.name();
  // Its error waits until the request proves to be new.
  const auto prepared = preparation_.ForOpening(request, call.stop);
  return context_.ledger.Once<v1::Round>(
      call.caller, request, kCatalog, [&](Change& change, v1::Round& round) {
        absl::Status existing = views_.Find(call.caller, name).status();
        if (existing.ok())
          return AlreadyExists("round {} already exists; choose another name", Quoted(name));
        if (!absl::IsNotFound(existing)) return existing;
        RETURN_IF_ERROR(prepared.status());
        RETURN_IF_ERROR(preparation_.CheckCurrent(*prepared));
        RoundRecord record = prepared->record;
        *record.mutable_round()->mutable_create_time() = Now();
        Commit(record, change.batch);
        MarkUses(record.round(), change.batch);
        change.batch.Mark(keys::kOpenRounds + name);
        change.Tell(NewsOfRound("round.opened", record.round()));
        round = record.round();
        preparation_.AddWarnings(*prepared, round);
        change.committed = [&] { context_.hooks.round_changed(round); };
        return absl::OkStatus();
      });
}

absl::StatusOr<v1::Round> Rounds::Amend(const Call& call, const v1::AmendRoundRequest& request) {
  return RetryAborted([&] { return TryToAmend(call, request); });
}

// ABORTED if the round got other terms while the new ones were prepared.
absl::StatusOr<v1::Round> Rounds::TryToAmend(const Call& call,
                                             const v1::AmendRoundRequest& request) {
  const auto find_open = [&]() -> absl::StatusOr<RoundRecord> {
    ASSIGN_OR_RETURN(RoundRecord record, views_.Find(call.caller, request.name()));
    RETURN_IF_ERROR(CheckOpen(record.round(), Now()));
    RETURN_IF_ERROR(CheckNotHeld(record.round()));
    return record;
  };
  const absl::StatusOr<RoundRecord> base = find_open();
  const auto prepared = base.ok() ? preparation_.ForAmending(*base, request, call.stop)
                                  : absl::StatusOr<PreparedRound>(base.status());
  return context_.ledger.Once<v1::Round>(
      call.caller, request, keys::Round(request.name()), [&](Change& change, v1::Round& response) {
        ASSIGN_OR_RETURN(const RoundRecord before, find_open());
        RETURN_IF_ERROR(prepared.status());
        if (before.round().commitment() != base->round().commitment())
          return Aborted("round {} was amended meanwhile; try again", Quoted(request.name()));
        ASSIGN_OR_RETURN(const std::vector<v1::Report> reports, views_.Reports(request.name()));
        RoundRecord record = prepared->record;
        v1::Round& round = *record.mutable_round();
        if (round.SerializeAsString() != before.round().SerializeAsString()) {
          change.guard = context_.ledger.LockCatalog();
          RETURN_IF_ERROR(preparation_.CheckCurrent(*prepared));
          RETURN_IF_ERROR(CheckReportsInTime(round, reports));
          if (before.round().has_close_time()) change.batch.Delete(DeadlineKey(before.round()));
          round.add_retired_commitments(round.commitment());
          Commit(record, change.batch);
          MarkUses(round, change.batch);
          change.Tell(NewsOfRound("round.amended", round));
          change.committed = [&] {
            sales_.Forget(response);
            views_.WakeWaits();
          };
        }
        response = round;
        preparation_.AddWarnings(*prepared, response);
        MarkReported(reports, response);
        return absl::OkStatus();
      });
}

// Loads an open round's sale before its lock is taken. It stays loaded while the result is held. A
// failure is left for the change itself to meet and explain.
std::shared_ptr<const LoadedSale> Rounds::LoadAhead(const Caller& caller, const std::string& name,
                                                    bool only_with_costs) {
  const auto record = views_.FindShared(caller, name);
  if (!record.ok()) return nullptr;
  const v1::Round& round = (*record)->round();
  if (round.state() != v1::Round::STATE_OPEN || (only_with_costs && !round.costs())) return nullptr;
  return sales_.OfOpenRound(round).value_or(nullptr);
}

absl::StatusOr<ReportAdvice> Rounds::Advise(const v1::Round& round, AdvertiserIndex advertiser,
                                            Micros amount) {
  if (!round.costs()) return AdviseAtPrice(MoneyOf(round).price, amount);
  ASSIGN_OR_RETURN(const auto loaded, sales_.OfOpenRound(round));
  return AdviseWithCosts(loaded->sale, advertiser, amount);
}

absl::StatusOr<v1::Report> Rounds::Submit(const Call& call,
                                          const v1::SubmitReportRequest& request) {
  const std::string& name = request.round();
  const std::string& advertiser = call.caller.advertiser;
  const std::string key = keys::Reports(name) + advertiser;
  const auto ahead = LoadAhead(call.caller, name, /*only_with_costs=*/true);
  return context_.ledger.Once<v1::Report>(
      call.caller, request, {keys::Round(name), key}, [&](Change& change, v1::Report& report) {
        ASSIGN_OR_RETURN(const auto record, views_.FindShared(call.caller, name));
        const v1::Round& round = record->round();
        *report.mutable_update_time() = Now();
        RETURN_IF_ERROR(CheckOpen(round, report.update_time()));
        RETURN_IF_ERROR(CheckNotHeld(round));
        const AdvertiserIndex place = PlaceOf(round, advertiser);
        const Budget cap = CapOf(round.invitations(static_cast<int>(place)));
        ASSIGN_OR_RETURN(const AcceptedReport accepted,
                         AcceptReport(MoneyOf(round), cap, FromMessage(request)));
        ASSIGN_OR_RETURN(const ReportAdvice advice, Advise(round, place, accepted.amount));
        SetBudget(accepted, report);
        ASSIGN_OR_RETURN(const auto earlier, context_.store.Find<v1::Report>(key));
        report.set_advertiser(advertiser);
        report.set_revision(earlier ? earlier->revision() + 1 : 1);
        change.batch.Put(key, report);
        change.Tell({"report.submitted", ObjectName("round", name), {advertiser}});
        SetAdvice(advice, report);
        return absl::OkStatus();
      });
}

void Rounds::End(v1::Round::State state, RoundRecord& record, Change& change) {
  v1::Round& round = *record.mutable_round();
  round.set_state(state);
  round.clear_held();
  *round.mutable_end_time() = Now();
  change.batch.Put(keys::Round(round.name()), record);
  change.batch.Delete(keys::kOpenRounds + round.name());
  change.Tell(
      NewsOfRound(state == v1::Round::STATE_CLOSED ? "round.closed" : "round.cancelled", round));
  if (round.has_close_time()) change.batch.Delete(DeadlineKey(round));
  change.committed = [this, round] {
    sales_.Forget(round);
    views_.WakeWaits();
    context_.hooks.round_changed(round);
    if (round.state() == v1::Round::STATE_CLOSED) context_.hooks.drawn(round.mechanism());
  };
}

// Returns whether that changed any report.
absl::StatusOr<bool> Rounds::VoidReportsOfDisabled(v1::Round& round) const {
  bool changed = false;
  for (v1::Report& report : *round.mutable_reports()) {
    ASSIGN_OR_RETURN(const auto account, accounts_.Stored(report.advertiser()));
    changed |= report.voided() != account.advertiser().disabled();
    report.set_voided(account.advertiser().disabled());
  }
  return changed;
}

absl::Status Rounds::Draw(RoundRecord& record, Change& change, const StopCheck& stop) {
  v1::Round& round = *record.mutable_round();
  ASSIGN_OR_RETURN(const std::vector<v1::Report> reports, views_.Reports(round.name()));
  round.mutable_reports()->Add(reports.begin(), reports.end());
  MarkReported(reports, round);
  ASSIGN_OR_RETURN(const auto loaded, sales_.OfOpenRound(round));
  RETURN_IF_ERROR(VoidReportsOfDisabled(round).status());
  RETURN_IF_ERROR(SetDraw(loaded->sale, record.secret(), round, stop));
  // A large table takes a while, so disabling waits only for the write, or for a rare second draw.
  accounts_.FreezeDisabled(change);
  ASSIGN_OR_RETURN(const bool overtaken, VoidReportsOfDisabled(round));
  if (overtaken) RETURN_IF_ERROR(SetDraw(loaded->sale, record.secret(), round, stop));
  DeferFigures(loaded->sale, round, change.batch);
  End(v1::Round::STATE_CLOSED, record, change);
  PutStatementLines(round, change.batch);
  PutOpeningTally(round, change.batch);
  return absl::OkStatus();
}

absl::StatusOr<v1::Round> Rounds::Close(const Call& call, const v1::CloseRoundRequest& request) {
  const std::string& name = request.name();
  auto ahead = LoadAhead(call.caller, name);
  auto closed = context_.ledger.Once<v1::Round>(
      call.caller, request, keys::Round(name), [&](Change& change, v1::Round& round) {
        ASSIGN_OR_RETURN(RoundRecord record, views_.Find(call.caller, name));
        const v1::Round::State state = record.round().state();
        if (state == v1::Round::STATE_CANCELLED) return NotOpen(record.round());
        RETURN_IF_ERROR(CheckNotHeld(record.round()));
        if (state == v1::Round::STATE_OPEN) {
          RETURN_IF_ERROR(At(fmt::format("round {} stays open until it can be drawn, or `round "
                                         "cancel` ends it",
                                         Quoted(name)),
                             Draw(record, change, call.stop)));
        }
        round = record.round();
        return absl::OkStatus();
      });
  ahead.reset();
  if (!closed.ok() || !closed->has_pending_figures()) return closed;
  figures_.Complete(name, call.stop).IgnoreError();  // the round says why, and the chore goes on
  const auto latest = views_.Find(call.caller, name);
  if (latest.ok() && latest->round().commitment() == closed->commitment()) return latest->round();
  return closed;
}

// The secret goes, so that not even a release that knows no held rounds can draw with it again.
void Rounds::Hold(RoundRecord& record, Batch& batch) {
  v1::Round& round = *record.mutable_round();
  round.set_held(true);
  record.clear_secret();
  batch.Put(keys::Round(round.name()), record);
  if (round.has_close_time()) batch.Delete(DeadlineKey(round));
}

size_t Rounds::CountHeld() const {
  const auto open = context_.store.Scan(keys::kOpenRounds);
  if (!open.ok()) return 0;
  return std::ranges::count_if(*open, [&](const Row& row) {
    const auto record = context_.store.Find<RoundRecord>(keys::Round(row.suffix));
    return record.ok() && record->value_or(RoundRecord()).round().held();
  });
}

absl::StatusOr<v1::Round> Rounds::Resume(const Call& call, const v1::ResumeRoundRequest& request) {
  return context_.ledger.Once<v1::Round>(
      call.caller, request, keys::Round(request.name()), [&](Change& change, v1::Round& response) {
        ASSIGN_OR_RETURN(RoundRecord record, views_.Find(call.caller, request.name()));
        v1::Round& round = *record.mutable_round();
        RETURN_IF_ERROR(CheckOpen(round, Now()));
        ASSIGN_OR_RETURN(const std::vector<v1::Report> reports, views_.Reports(round.name()));
        if (round.held()) {
          if (request.has_close_time()) {
            RETURN_IF_ERROR(CheckCloseTime(request.close_time()));
            *round.mutable_close_time() = request.close_time();
          }
          RETURN_IF_ERROR(CheckReportsInTime(round, reports));
          round.clear_held();
          round.add_retired_commitments(round.commitment());
          Commit(record, change.batch);
          change.Tell(NewsOfRound("round.resumed", round));
          change.committed = [this] { views_.WakeWaits(); };
        } else if (request.has_close_time() && request.close_time() != round.close_time()) {
          return FailedPrecondition("round {} is not held, so its closing time stands",
                                    Quoted(round.name()));
        }
        response = round;
        MarkReported(reports, response);
        return absl::OkStatus();
      });
}

absl::StatusOr<v1::Round> Rounds::Cancel(const Call& call, const v1::CancelRoundRequest& request) {
  // A round whose time has come is owed its draw, and can be cancelled only if that fails.
  if (!CloseIfOverdue(request.name(), call.stop).ok()) RETURN_IF_ERROR(CheckStop(call.stop));
  return context_.ledger.Once<v1::Round>(
      call.caller, request, keys::Round(request.name()), [&](Change& change, v1::Round& round) {
        ASSIGN_OR_RETURN(RoundRecord record, views_.Find(call.caller, request.name()));
        const v1::Round::State state = record.round().state();
        if (state == v1::Round::STATE_CLOSED) return NotOpen(record.round());
        if (state == v1::Round::STATE_OPEN) End(v1::Round::STATE_CANCELLED, record, change);
        round = record.round();
        return absl::OkStatus();
      });
}

absl::StatusOr<google::protobuf::Empty> Rounds::Delete(const Call& call,
                                                       const v1::DeleteRoundRequest& request,
                                                       bool spare_unsettled) {
  const std::string& name = request.name();
  // The statement's last chance of pending figures. A deletion must not depend on them.
  if (!figures_.Complete(name, call.stop).ok()) RETURN_IF_ERROR(CheckStop(call.stop));
  return context_.ledger.Once<google::protobuf::Empty>(
      call.caller, request, keys::Round(name),
      [&](Change& change, google::protobuf::Empty& /*response*/) {
        ASSIGN_OR_RETURN(const RoundRecord record, views_.Find(call.caller, name));
        const v1::Round& round = record.round();
        if (round.state() == v1::Round::STATE_OPEN) {
          return WithReason(
              "IN_USE",
              FailedPrecondition("round {} is open; close or cancel it first", Quoted(name)));
        }
        ASSIGN_OR_RETURN(const BookTally tally, FindTally(context_.store, name));
        if (spare_unsettled && IsUnderWay(tally))
          return WithReason("IN_USE", FailedPrecondition("round {} is not settled", Quoted(name)));
        RETURN_IF_ERROR(PutMissingStatementLines(context_.store, round, change.batch));
        RETURN_IF_ERROR(DeleteBooks(context_.store, name, change.batch));
        change.batch.Delete(keys::Round(name));
        change.Tell(NewsOfRound("round.deleted", round));
        change.batch.Delete(keys::kPendingFigures + name);
        for (const std::string& plan : PlansOf(round))
          change.batch.Delete(keys::PlanUsers(plan) + name);
        for (const v1::Invitation& invitation : round.invitations()) {
          change.batch.Delete(keys::Invitations(invitation.advertiser()) + name);
          change.batch.Delete(keys::Reports(name) + invitation.advertiser());
          change.batch.Delete(keys::Lifts(name) + invitation.advertiser());
        }
        return absl::OkStatus();
      });
}

absl::Status Rounds::CloseIfOverdue(const std::string& name, const StopCheck& stop) {
  const auto ahead = LoadAhead(Caller(), name);
  return context_.ledger.Apply(keys::Round(name), [&](Change& change) {
    ASSIGN_OR_RETURN(auto record, context_.store.Find<RoundRecord>(keys::Round(name)));
    const bool due = record && IsOverdue(record->round(), Now());
    return due ? Draw(*record, change, stop) : absl::OkStatus();
  });
}

absl::Status Rounds::CloseOverdue(const StopCheck& stop) {
  const std::string not_yet = keys::Deadline(Now().seconds() + 1, "");
  for (std::string after;;) {
    ASSIGN_OR_RETURN(const std::vector<Row> rows, context_.store.Scan(keys::kDeadlines, after, 1));
    if (rows.empty() || keys::kDeadlines + rows[0].suffix >= not_yet) return absl::OkStatus();
    after = rows[0].suffix;
    const std::string name = after.substr(after.find('/') + 1);
    const absl::Status status =
        close_retries_.Try(after, [&] { return CloseIfOverdue(name, stop); });
    RETURN_IF_ERROR(CheckStop(stop));
    if (!status.ok())
      context_.hooks.task_failed("close_round", At("round " + Quoted(name), status));
  }
}

}  // namespace trueseed
