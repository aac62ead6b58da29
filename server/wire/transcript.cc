#include "server/wire/transcript.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <google/protobuf/util/message_differencer.h>
#include <google/protobuf/util/time_util.h>

#include <algorithm>
#include <map>
#include <set>

#include "server/base/crypto.h"
#include "server/base/text.h"
#include "server/wire/commitment.h"
#include "server/wire/plan_messages.h"
#include "server/wire/round_draw.h"

namespace trueseed {
namespace {

using PlansByDigest = std::map<std::string, ReadyPlan>;

absl::StatusOr<std::string> CommittedSecret(const v1::RoundTranscript& transcript) {
  const v1::Round& round = transcript.round();
  std::string secret = absl::HexStringToBytes(transcript.secret());
  if (secret.size() != kSecretBytes || Hex(secret) != absl::AsciiStrToLower(transcript.secret()))
    return DataLoss("the secret is not {} bytes in hexadecimal", kSecretBytes);
  if (CommitmentOf(round, secret) == round.commitment()) return secret;
  return DataLoss("the secret {} not match the commitment",
                  UncommittedTerms(round).empty() ? "and the round's terms do" : "does");
}

// In the order of Terms. They are kept in `found`.
absl::StatusOr<std::vector<const ReadyPlan*>> NamedPlans(const v1::RoundTranscript& transcript,
                                                         PlansByDigest& found) {
  const v1::Round& round = transcript.round();
  std::vector<std::string> digests(HasOwnPlans(CapsOf(round)) ? round.invitations_size() : 1,
                                   round.plan_digest());
  for (int i = 0; i < round.invitations_size(); ++i) {
    if (!round.invitations(i).plan().empty()) digests[i] = round.invitations(i).plan_digest();
  }
  const auto mismatch = [] { return DataLoss("a plan does not match the round's plan_digest"); };
  for (int i = -1; i < transcript.own_plans_size(); ++i) {
    ASSIGN_OR_RETURN(PlanContent content,
                     FromMessage(i < 0 ? transcript.plan() : transcript.own_plans(i)));
    const std::string digest = content.Digest();
    if (i < 0 ? digest != round.plan_digest() : std::ranges::count(digests, digest) == 0)
      return mismatch();
    if (round.costs() != content.priced())
      return DataLoss("the round and its plan disagree on costs");
    found.try_emplace(digest, std::move(content));
  }
  std::vector<const ReadyPlan*> plans;
  for (const std::string& digest : digests) {
    if (!found.contains(digest)) return mismatch();
    plans.push_back(&found.at(digest));
  }
  return plans;
}

bool IsAllowed(const v1::Round& round, const v1::Invitation& invitation, const v1::Report& report) {
  const int64_t amount = report.amount_micros();
  const int64_t price = round.price_micros();
  if (amount < 0 || report.seeds() < 0 || report.seeds() > invitation.cap()) return false;
  const __int128 offered = amount > 0 ? amount : static_cast<__int128>(price) * report.seeds();
  if (offered > 0 && offered < round.least_micros()) return false;
  if (round.costs()) return report.cut() == (amount > invitation.cap_micros());
  if (report.cut() && report.seeds() != invitation.cap()) return false;
  return amount == 0 || (price > 0 && (report.cut() ? amount / price > report.seeds()
                                                    : amount / price == report.seeds()));
}

// Servers of the earlier algorithms dated a report a moment after they had accepted it.
bool IsInTime(const v1::Round& round, const v1::Report& report) {
  return round.draw_algorithm() < kTermsAlgorithm || !round.has_close_time() ||
         report.update_time() < round.close_time();
}

absl::Status CheckReports(const v1::Round& round) {
  std::set<std::string> reported;
  for (const v1::Report& report : round.reports()) {
    const std::string who = Quoted(report.advertiser());
    const auto invited =
        std::ranges::find(round.invitations(), report.advertiser(), &v1::Invitation::advertiser);
    if (invited == round.invitations().end() || !IsAllowed(round, *invited, report) ||
        !reported.insert(report.advertiser()).second)
      return DataLoss("the report of {} is not one that the round allows", who);
    if (report.revision() == 0 || !report.has_update_time() || !report.warnings().empty() ||
        report.no_seed_chance() != 0)
      return DataLoss("the report of {} is not as a server stores one", who);
    if (!IsInTime(round, report))
      return DataLoss("the report of {} is dated after the round's closing time", who);
  }
  for (const v1::Invitation& invitation : round.invitations()) {
    if (invitation.reported() != reported.contains(invitation.advertiser()))
      return DataLoss("the invitation of {} and the reports disagree on whether it reported",
                      Quoted(invitation.advertiser()));
  }
  return absl::OkStatus();
}

// The round with its results worked out again, but for those that need a sample.
absl::StatusOr<v1::Round> Replay(const v1::Round& round, const Sale& sale,
                                 const std::string& secret) {
  const v1::PendingFigures& pending = round.pending_figures();
  if ((pending.reach() && !sale.NeedsSample()) || (pending.quotes() && !round.quotes()) ||
      (round.has_pending_figures() && !pending.reach() && !pending.quotes()))
    return DataLoss("the round names figures as pending that it cannot lack");
  v1::Round replayed = round;
  RETURN_IF_ERROR(DrawRound(sale, secret, replayed));
  if (sale.NeedsSample() && !pending.reach()) CopyReach(round, replayed);
  if (!round.quotes() || pending.quotes()) {
    for (v1::Report& report : *replayed.mutable_reports()) {
      report.clear_least_reach();
      report.clear_most_reach();
    }
  } else if (!sale.NeedsSample()) {
    RETURN_IF_ERROR(QuoteReports(sale, replayed));
  }
  return replayed;
}

}  // namespace

absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript) {
  const v1::Round& round = transcript.round();
  RETURN_IF_ERROR(CheckDrawAlgorithm(round));
  ASSIGN_OR_RETURN(const std::string secret, CommittedSecret(transcript));
  if (round.state() != v1::Round::STATE_CLOSED || round.held() || !round.has_end_time() ||
      !round.warnings().empty())
    return DataLoss("the round is not as a server stores a closed one");
  PlansByDigest found;
  ASSIGN_OR_RETURN(auto plans, NamedPlans(transcript, found));
  RETURN_IF_ERROR(CheckReports(round));
  ASSIGN_OR_RETURN(const Terms terms, TermsOf(round, std::move(plans)));
  ASSIGN_OR_RETURN(const v1::Round replayed, Replay(round, {terms}, secret));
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
  for (const std::string& term : UncommittedTerms(round)) verification.add_uncommitted_terms(term);
  for (const v1::Report& report : round.reports()) {
    if (report.voided()) verification.add_voided_advertisers(report.advertiser());
  }
  if (round.has_pending_figures())
    *verification.mutable_pending_figures() = round.pending_figures();
  return verification;
}

}  // namespace trueseed
