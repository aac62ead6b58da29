#include "server/wire/transcript.h"

#include <google/protobuf/util/message_differencer.h>

#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "server/base/text.h"
#include "server/sale/commitment.h"
#include "server/sale/replay.h"
#include "server/wire/plan_messages.h"
#include "server/wire/round_messages.h"
#include "server/wire/sale_messages.h"

namespace trueseed {
namespace {

absl::Status AddPlan(const v1::PlanContent& message, TranscriptPlans& plans) {
  ASSIGN_OR_RETURN(PlanContent content, FromMessage(message));
  return plans.Add(std::move(content));
}

// The fields that no rule of the sale reads.
absl::Status CheckReportFields(const v1::Round& round) {
  std::set<std::string> reported;
  for (const v1::Report& report : round.reports()) {
    reported.insert(report.advertiser());
    if (report.revision() == 0 || !report.has_update_time() || !report.warnings().empty() ||
        report.no_seed_chance() != 0)
      return DataLoss("the report of {} is not as a server stores one",
                      Quoted(report.advertiser()));
  }
  for (const v1::Invitation& invitation : round.invitations()) {
    if (invitation.reported() != reported.contains(invitation.advertiser()))
      return DataLoss("the invitation of {} and the reports disagree on whether it reported",
                      Quoted(invitation.advertiser()));
  }
  return absl::OkStatus();
}

std::optional<PendingParts> PendingOf(const v1::Round& round) {
  if (!round.has_pending_figures()) return std::nullopt;
  return PendingParts{round.pending_figures().reach(), round.pending_figures().quotes()};
}

// The round with the replay's results in place of its own.
v1::Round Replayed(const v1::Round& round, const Sale& sale, const Replay& replay) {
  v1::Round replayed = round;
  SetResult(sale, replay.result, replayed);
  if (replay.takes_reach_on_trust) CopyReach(round, replayed);
  if (replay.quotes) {
    SetQuotes(*replay.quotes, replayed);
  } else if (!replay.takes_quotes_on_trust) {
    for (v1::Report& report : *replayed.mutable_reports()) {
      report.clear_least_reach();
      report.clear_most_reach();
    }
  }
  return replayed;
}

}  // namespace

absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript) {
  const v1::Round& round = transcript.round();
  const RoundTerms terms = TermsOf(round);
  ASSIGN_OR_RETURN(const std::string secret,
                   OpenCommitment(terms, round.commitment(), transcript.secret()));
  if (round.state() != v1::Round::STATE_CLOSED || round.held() || !round.has_end_time() ||
      !round.warnings().empty() || round.has_settlement())
    return DataLoss("the round is not as a server stores a closed one");
  TranscriptPlans carried(terms);
  RETURN_IF_ERROR(AddPlan(transcript.plan(), carried));
  for (const v1::PlanContent& own : transcript.own_plans()) RETURN_IF_ERROR(AddPlan(own, carried));
  ASSIGN_OR_RETURN(auto plans, carried.InOrder());
  const std::vector<RoundReport> reports = ReportsOf(round);
  RETURN_IF_ERROR(CheckRecordedReports(terms, reports));
  RETURN_IF_ERROR(CheckReportFields(round));
  ASSIGN_OR_RETURN(const Sale sale, AdmitRound(terms, std::move(plans)));
  ASSIGN_OR_RETURN(const Replay replay,
                   ReplayRound(sale, terms, reports, secret, PendingOf(round)));
  const v1::Round replayed = Replayed(round, sale, replay);
  if (!google::protobuf::util::MessageDifferencer::ApproximatelyEquivalent(replayed, round)) {
    return DataLoss("the replayed draw differs from the recorded result");
  }
  v1::RoundVerification verification;
  verification.set_verified(true);
  verification.set_name(round.name());
  verification.set_commitment(round.commitment());
  verification.set_secret(transcript.secret());
  verification.set_plan_digest(round.plan_digest());
  verification.set_draw_algorithm(round.draw_algorithm());
  *verification.mutable_assignments() = replayed.assignments();
  for (const std::string& term : UncommittedTerms(terms)) verification.add_uncommitted_terms(term);
  for (const v1::Report& report : round.reports()) {
    if (report.voided()) verification.add_voided_advertisers(report.advertiser());
  }
  if (round.has_pending_figures())
    *verification.mutable_pending_figures() = round.pending_figures();
  return verification;
}

}  // namespace trueseed
