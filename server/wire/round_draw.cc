#include "server/wire/round_draw.h"

#include <absl/strings/escaping.h>
#include <google/protobuf/util/message_differencer.h>

#include <algorithm>

#include "server/base/crypto.h"
#include "server/base/text.h"
#include "server/wire/plan_messages.h"

namespace trueseed {
namespace {

absl::Status CheckReports(const v1::Round& round) {
  const int64_t price = round.price_micros();
  for (const v1::Report& report : round.reports()) {
    const auto invited =
        std::ranges::find(round.invitations(), report.advertiser(), &v1::Invitation::advertiser);
    const bool paid =
        report.amount_micros() == 0 ||
        (price > 0 && (report.cut() ? report.amount_micros() / price > report.seeds()
                                    : report.amount_micros() / price == report.seeds()));
    if (invited == round.invitations().end() || report.seeds() > invited->cap() || !paid ||
        std::ranges::count(round.reports(), report.advertiser(), &v1::Report::advertiser) != 1) {
      return DataLoss("the report of {} is not one that the round allows",
                      Quoted(report.advertiser()));
    }
  }
  return absl::OkStatus();
}

}  // namespace

Budgets ReportedBudgets(const v1::Round& round) {
  Budgets budgets;
  for (const v1::Invitation& invitation : round.invitations()) {
    v1::Budget& budget = *budgets.Add();
    budget.set_advertiser(invitation.advertiser());
    if (invitation.has_appeal()) budget.set_appeal(invitation.appeal());
    const auto report =
        std::ranges::find(round.reports(), invitation.advertiser(), &v1::Report::advertiser);
    if (report != round.reports().end()) budget.set_seeds(report->seeds());
  }
  return budgets;
}

Budgets CapsOf(const v1::Round& round) {
  Budgets caps = ReportedBudgets(round);
  for (int i = 0; i < caps.size(); ++i) caps[i].set_seeds(round.invitations(i).cap());
  return caps;
}

absl::StatusOr<v1::Quote> QuoteOf(const ReadyPlan& plan, const v1::Round& round, Owner advertiser,
                                  const StopCheck& stop) {
  v1::Round terms;
  *terms.mutable_invitations() = round.invitations();
  ASSIGN_OR_RETURN(const Contest caps, plan.Admit(CapsOf(terms), round.mechanism(), Use::kDraw));
  ASSIGN_OR_RETURN(ReachBounds bounds, plan.Quote(caps, advertiser, stop));
  bounds.Round();
  v1::Quote quote;
  quote.set_name(round.name());
  quote.set_advertiser(round.invitations(advertiser).advertiser());
  quote.set_price_micros(round.price_micros());
  quote.mutable_least_reach()->Add(bounds.least.begin(), bounds.least.end());
  quote.mutable_most_reach()->Add(bounds.most.begin(), bounds.most.end());
  return quote;
}

absl::StatusOr<Contest> AdmitRound(const ReadyPlan& plan, const v1::Round& round) {
  if (round.draw_algorithm() < kOneSampleAlgorithm || round.draw_algorithm() > kDrawAlgorithm) {
    return FailedPrecondition("round {} uses draw algorithm {}, which needs a newer trueseed",
                              Quoted(round.name()), round.draw_algorithm());
  }
  ASSIGN_OR_RETURN(Contest contest,
                   plan.Admit(ReportedBudgets(round), round.mechanism(), Use::kDraw));
  contest.draw_algorithm = round.draw_algorithm();
  return contest;
}

absl::Status DrawRound(const ReadyPlan& plan, const std::string& secret, v1::Round& round,
                       const StopCheck& stop) {
  ASSIGN_OR_RETURN(const Contest contest, AdmitRound(plan, round));
  SecretSource source(secret);
  ASSIGN_OR_RETURN(v1::AllocateResponse draw, plan.Draw(contest, source, stop));
  round.set_total_reach(draw.total_reach());
  round.set_reach_margin(draw.reach_margin());
  round.set_certified_ratio(draw.certified_ratio());
  round.mutable_assignments()->Swap(draw.mutable_assignments());
  for (v1::Assignment& assignment : *round.mutable_assignments()) {
    // OpenRound keeps this from overflowing. The cast covers a forged transcript.
    assignment.set_spent_micros(static_cast<int64_t>(static_cast<uint64_t>(round.price_micros()) *
                                                     assignment.seeds_size()));
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript) {
  const v1::Round& round = transcript.round();
  const std::string secret = absl::HexStringToBytes(transcript.secret());
  if (secret.size() != kSecretBytes || Hex(Sha256::Of(secret)) != round.commitment()) {
    return DataLoss("the secret does not match the commitment");
  }
  ASSIGN_OR_RETURN(PlanContent content, FromMessage(transcript.plan()));
  if (content.Digest() != round.plan_digest())
    return DataLoss("the plan does not match the round's plan_digest");
  RETURN_IF_ERROR(CheckReports(round));
  v1::Round replayed = round;
  RETURN_IF_ERROR(DrawRound(ReadyPlan(std::move(content)), secret, replayed));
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
  return verification;
}

}  // namespace trueseed
