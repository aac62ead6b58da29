// A round's one draw, as the server makes it and as an auditor replays it.
#pragma once

#include "server/wire/sale.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// The round's invitations as budgets.
Budgets CapsOf(const v1::Round& round);

// In the order of its invitations. No report, or a voided one, means zero.
Amounts ReportsOf(const v1::Round& round);

// The invitation's place.
Owner PlaceOf(const v1::Round& round, const std::string& advertiser);

// The plans that it uses, some perhaps twice.
std::vector<std::string> PlansOf(const v1::Round& round);

// FAILED_PRECONDITION unless this release has it.
absl::Status CheckDrawAlgorithm(const v1::Round& round);

// Under the mechanism and the draw algorithm that it was opened with. `plans` are as Terms has
// them.
absl::StatusOr<Terms> TermsOf(const v1::Round& round, std::vector<const ReadyPlan*> plans);

absl::StatusOr<v1::Quote> QuoteOf(const Sale& sale, const v1::Round& round, Owner advertiser,
                                  const StopCheck& stop);

// Sets the round's results from its reports. A pure function of its arguments. If the sale
// lacks a sample that it needs, the figures of reach are 0 and all else is the same.
absl::Status DrawRound(const Sale& sale, const std::string& secret, v1::Round& round,
                       const StopCheck& stop = {});

// Sets in each report the quote for what it counts as.
absl::Status QuoteReports(const Sale& sale, v1::Round& round, const StopCheck& stop = {});

// Copies the figures of reach between two copies of one draw, and no seed or charge.
void CopyReach(const v1::Round& from, v1::Round& to);

}  // namespace trueseed
