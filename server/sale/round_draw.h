// A round's one draw, as the server makes it and as an auditor replays it.
#pragma once

#include <string>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/sale/report_rules.h"
#include "server/sale/sale.h"
#include "server/sale/terms.h"

namespace trueseed {

// An advertiser's last report in a closed round.
struct RoundReport {
  std::string advertiser;
  AcceptedReport accepted;
  Instant time;
  bool voided = false;  // its advertiser was disabled at the close
};

// Under the mechanism and the draw algorithm that the round was opened with.
absl::StatusOr<Sale> AdmitRound(const RoundTerms& terms, std::vector<const ReadyPlan*> plans);

// What each invited advertiser brings to the draw. No report, or a voided one, means zero.
// INTERNAL if a report's sender was not invited.
absl::StatusOr<PerAdvertiser<Budget>> CountReports(const RoundTerms& terms,
                                                   const std::vector<RoundReport>& reports);

// A pure function of its arguments. `sale` is that of the terms.
absl::StatusOr<SaleResult> DrawRound(const Sale& sale, const RoundTerms& terms,
                                     const std::vector<RoundReport>& reports,
                                     const std::string& secret, const StopCheck& stop = {});

// Whether a closed round records the quote for each report.
bool KeepsQuotes(const Sale& sale, bool offers_quotes);

// The quote for what each report counts as, in their order.
absl::StatusOr<ReachBounds> QuoteReports(const Sale& sale, const RoundTerms& terms,
                                         const std::vector<RoundReport>& reports,
                                         const StopCheck& stop = {});

}  // namespace trueseed
