#include "server/sale/replay.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>

#include <algorithm>
#include <set>
#include <utility>

#include "server/base/crypto.h"
#include "server/base/text.h"
#include "server/mechanism/registry.h"
#include "server/sale/commitment.h"

namespace trueseed {
namespace {

absl::Status WrongPlan() { return DataLoss("a plan does not match the round's plan_digest"); }

}  // namespace

absl::StatusOr<std::string> OpenCommitment(const RoundTerms& terms, const std::string& commitment,
                                           const std::string& secret_in_hex) {
  RETURN_IF_ERROR(CheckDrawAlgorithm(terms));
  std::string secret = absl::HexStringToBytes(secret_in_hex);
  if (secret.size() != kSecretBytes || Hex(secret) != absl::AsciiStrToLower(secret_in_hex))
    return DataLoss("the secret is not {} bytes in hexadecimal", kSecretBytes);
  if (CommitmentOf(terms, secret) == commitment) return secret;
  return DataLoss("the secret {} not match the commitment",
                  UncommittedTerms(terms).empty() ? "and the round's terms do" : "does");
}

TranscriptPlans::TranscriptPlans(const RoundTerms& terms) : terms_(terms) {
  if (!HasOwnPlans(terms.invitations)) {
    digests_ = {terms.plan_digest};
    return;
  }
  for (const Participant& invited : terms.invitations)
    digests_.push_back(invited.plan.empty() ? terms.plan_digest : invited.plan_digest);
}

absl::Status TranscriptPlans::Add(PlanContent&& content) {
  const std::string digest = content.Digest();
  if (by_digest_.empty() ? digest != terms_.plan_digest : std::ranges::count(digests_, digest) == 0)
    return WrongPlan();
  if (terms_.money.costs != content.priced())
    return DataLoss("the round and its plan disagree on costs");
  by_digest_.try_emplace(digest, std::move(content));
  return absl::OkStatus();
}

absl::StatusOr<std::vector<const ReadyPlan*>> TranscriptPlans::InOrder() const {
  std::vector<const ReadyPlan*> plans;
  for (const std::string& digest : digests_) {
    const auto found = by_digest_.find(digest);
    if (found == by_digest_.end()) return WrongPlan();
    plans.push_back(&found->second);
  }
  return plans;
}

absl::Status CheckRecordedReports(const RoundTerms& terms,
                                  const std::vector<RoundReport>& reports) {
  RETURN_IF_ERROR(CheckDrawAlgorithm(terms));
  const bool dated_exactly = FindDrawAlgorithm(terms.draw_algorithm)->dates_before_close;
  const auto invited = IndexByName(terms.invitations);
  std::set<AdvertiserIndex> reported;
  for (const RoundReport& report : reports) {
    const std::string who = Quoted(report.advertiser);
    const auto sender = invited.find(report.advertiser);
    if (sender == invited.end() ||
        !IsAllowed(terms.money, terms.invitations[sender->second].limit, report.accepted) ||
        !reported.insert(sender->second).second)
      return DataLoss("the report of {} is not one that the round allows", who);
    if (dated_exactly && terms.close_time && report.time >= *terms.close_time)
      return DataLoss("the report of {} is dated after the round's closing time", who);
  }
  return absl::OkStatus();
}

absl::StatusOr<Replay> ReplayRound(const Sale& sale, const RoundTerms& terms,
                                   const std::vector<RoundReport>& reports,
                                   const std::string& secret, std::optional<PendingParts> pending) {
  const auto [lacks_reach, lacks_quotes] = pending.value_or(PendingParts());
  const bool keeps_quotes = KeepsQuotes(sale, terms.quotes);
  if ((lacks_reach && !sale.NeedsSample()) || (lacks_quotes && !keeps_quotes) ||
      (pending && !lacks_reach && !lacks_quotes))
    return DataLoss("the round names figures as pending that it cannot lack");
  const bool has_quotes = keeps_quotes && !lacks_quotes;
  Replay replay = {.takes_reach_on_trust = sale.NeedsSample() && !lacks_reach,
                   .takes_quotes_on_trust = sale.NeedsSample() && has_quotes};
  ASSIGN_OR_RETURN(replay.result, DrawRound(sale, terms, reports, secret));
  if (has_quotes && !sale.NeedsSample()) {
    ASSIGN_OR_RETURN(replay.quotes, QuoteReports(sale, terms, reports));
  }
  return replay;
}

}  // namespace trueseed
