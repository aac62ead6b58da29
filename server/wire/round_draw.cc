#include "server/wire/round_draw.h"

#include <absl/strings/escaping.h>
#include <google/protobuf/util/message_differencer.h>

#include <algorithm>
#include <map>

#include "server/base/crypto.h"
#include "server/base/text.h"
#include "server/wire/plan_messages.h"

namespace trueseed {
namespace {

bool IsAllowed(const v1::Round& round, const v1::Invitation& invitation, const v1::Report& report) {
  const int64_t amount = report.amount_micros();
  if (amount < 0 || report.seeds() < 0 || report.seeds() > invitation.cap()) return false;
  if (round.costs()) return report.cut() == (amount > invitation.cap_micros());
  const int64_t price = round.price_micros();
  return amount == 0 || (price > 0 && (report.cut() ? amount / price > report.seeds()
                                                    : amount / price == report.seeds()));
}

// With the digest that the round names.
absl::StatusOr<const ReadyPlan*> FindPlan(const v1::RoundTranscript& transcript,
                                          const std::string& digest,
                                          std::map<std::string, ReadyPlan>& found) {
  for (int i = -1; i < transcript.own_plans_size() && !found.contains(digest); ++i) {
    ASSIGN_OR_RETURN(PlanContent content,
                     FromMessage(i < 0 ? transcript.plan() : transcript.own_plans(i)));
    if (content.Digest() == digest) found.try_emplace(digest, std::move(content));
  }
  if (found.contains(digest)) return &found.at(digest);
  return DataLoss("the plan does not match the round's plan_digest");
}

void CopyFigures(const v1::Round& from, v1::Round& to) {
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

absl::Status CheckReports(const v1::Round& round) {
  for (const v1::Report& report : round.reports()) {
    const auto invited =
        std::ranges::find(round.invitations(), report.advertiser(), &v1::Invitation::advertiser);
    if (invited == round.invitations().end() || !IsAllowed(round, *invited, report) ||
        std::ranges::count(round.reports(), report.advertiser(), &v1::Report::advertiser) != 1) {
      return DataLoss("the report of {} is not one that the round allows",
                      Quoted(report.advertiser()));
    }
  }
  return absl::OkStatus();
}

}  // namespace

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

absl::StatusOr<Terms> TermsOf(const v1::Round& round, std::vector<const ReadyPlan*> plans) {
  if (round.draw_algorithm() < kOneSampleAlgorithm || round.draw_algorithm() > kDrawAlgorithm) {
    return FailedPrecondition("round {} uses draw algorithm {}, which needs a newer trueseed",
                              Quoted(round.name()), round.draw_algorithm());
  }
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
  SecretSource source(secret);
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

absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript) {
  const v1::Round& round = transcript.round();
  const std::string secret = absl::HexStringToBytes(transcript.secret());
  if (secret.size() != kSecretBytes || Hex(Sha256::Of(secret)) != round.commitment()) {
    return DataLoss("the secret does not match the commitment");
  }
  std::map<std::string, ReadyPlan> found;
  ASSIGN_OR_RETURN(const ReadyPlan* const shared, FindPlan(transcript, round.plan_digest(), found));
  std::vector plans(HasOwnPlans(CapsOf(round)) ? round.invitations_size() : 1, shared);
  for (int i = 0; i < round.invitations_size(); ++i) {
    if (round.invitations(i).plan().empty()) continue;
    ASSIGN_OR_RETURN(plans[i], FindPlan(transcript, round.invitations(i).plan_digest(), found));
  }
  if (round.costs() != shared->content().priced())
    return DataLoss("the round and its plan disagree on costs");
  RETURN_IF_ERROR(CheckReports(round));
  ASSIGN_OR_RETURN(const Terms terms, TermsOf(round, plans));
  v1::Round replayed = round;
  RETURN_IF_ERROR(DrawRound({terms}, secret, replayed));
  if (terms.draft) CopyFigures(round, replayed);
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
