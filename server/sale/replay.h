// An auditor's check of a closed round. Each failure is DATA_LOSS, and names the part at fault.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "server/base/status.h"
#include "server/sale/round_draw.h"

namespace trueseed {

// The secret's bytes, if it and the terms are what `commitment` promised.
absl::StatusOr<std::string> OpenCommitment(const RoundTerms& terms, const std::string& commitment,
                                           const std::string& secret_in_hex);

// The plans that a transcript carries, matched to those that its terms name by digest.
class TranscriptPlans {
 public:
  // `terms` must outlive this.
  explicit TranscriptPlans(const RoundTerms& terms);

  // The round's plan comes first, and then any of the advertisers' own.
  absl::Status Add(PlanContent&& content);

  // In the order that a sale takes them. They last as long as this.
  absl::StatusOr<std::vector<const ReadyPlan*>> InOrder() const;

 private:
  const RoundTerms& terms_;
  std::vector<std::string> digests_;
  std::map<std::string, ReadyPlan> by_digest_;
};

// Refuses a report that the terms do not allow: one from a stranger, a second from one advertiser,
// one against the rules for money, or a late one.
absl::Status CheckRecordedReports(const RoundTerms& terms, const std::vector<RoundReport>& reports);

// The figures that a closed round says it has yet to work out.
struct PendingParts {
  bool reach = false;
  bool quotes = false;
};

// What a closed round must hold.
struct Replay {
  SaleResult result;
  bool takes_reach_on_trust = false;   // those figures came from a sample, and are 0 here
  bool takes_quotes_on_trust = false;  // likewise
  std::optional<ReachBounds> quotes;   // of each report. If absent and not on trust, it has none
};

// `sale` is that of the terms, and needs no sample.
absl::StatusOr<Replay> ReplayRound(const Sale& sale, const RoundTerms& terms,
                                   const std::vector<RoundReport>& reports,
                                   const std::string& secret, std::optional<PendingParts> pending);

}  // namespace trueseed
