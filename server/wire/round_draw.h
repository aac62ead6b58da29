// A round's one draw, as the server makes it and as an auditor replays it.
#pragma once

#include "server/wire/sale.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// The round's invitations as budgets.
Budgets CapsOf(const v1::Round& round);

// In the order of its invitations. No report means zero.
Amounts ReportsOf(const v1::Round& round);

// The invitation's place.
Owner PlaceOf(const v1::Round& round, const std::string& advertiser);

// The plans that it uses, some perhaps twice.
std::vector<std::string> PlansOf(const v1::Round& round);

// Under the mechanism and the draw algorithm that it was opened with. `plans` are as Terms has
// them.
absl::StatusOr<Terms> TermsOf(const v1::Round& round, std::vector<const ReadyPlan*> plans);

absl::StatusOr<v1::Quote> QuoteOf(const Sale& sale, const v1::Round& round, Owner advertiser,
                                  const StopCheck& stop);

// Sets the round's results from its reports. A pure function of its arguments.
absl::Status DrawRound(const Sale& sale, const std::string& secret, v1::Round& round,
                       const StopCheck& stop = {});

// DATA_LOSS, naming the part, unless the secret, the plan, the reports and the results all agree.
// A draft's figures of reach come from the graph, which a transcript lacks, and are not checked.
absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript);

}  // namespace trueseed
