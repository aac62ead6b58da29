// A round's one draw, as the server makes it and as an auditor replays it.
#pragma once

#include "server/wire/ready_plan.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// The round's reports as budgets, in the order of its invitations. No report means zero.
Budgets ReportedBudgets(const v1::Round& round);

// The same with each invitation's cap.
Budgets CapsOf(const v1::Round& round);

// Of the advertiser that the round invites in that place.
absl::StatusOr<v1::Quote> QuoteOf(const ReadyPlan& plan, const v1::Round& round, Owner advertiser,
                                  const StopCheck& stop);

// The round's reports, under the mechanism and the draw algorithm that it was opened with.
absl::StatusOr<Contest> AdmitRound(const ReadyPlan& plan, const v1::Round& round);

// Sets the round's results from its reports. A pure function of its arguments.
absl::Status DrawRound(const ReadyPlan& plan, const std::string& secret, v1::Round& round,
                       const StopCheck& stop = {});

// DATA_LOSS, naming the part, unless the secret, the plan, the reports and the results all agree.
absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript);

}  // namespace trueseed
