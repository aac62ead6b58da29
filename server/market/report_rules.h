// What a round's terms make of a report. They look at no other report.
#pragma once

#include "server/wire/sale.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// Sets the report's budget. Only the advertiser's own cap and the round's least can refuse it.
absl::Status SetBudget(const v1::SubmitReportRequest& request, const v1::Round& round,
                       const v1::Invitation& invitation, v1::Report& report);

// Says if the report buys no seed, or may well not. `sale` is used only with costs.
void WarnOfNoSeed(const v1::Round& round, const Sale& sale, v1::Report& report);

}  // namespace trueseed
