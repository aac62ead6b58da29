// A round's terms and reports between their messages and the sale's types.
#pragma once

#include <string>
#include <vector>

#include "server/sale/report_rules.h"
#include "server/sale/round_draw.h"
#include "server/sale/terms.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

Instant InstantOf(const google::protobuf::Timestamp& time);
google::protobuf::Timestamp ToMessage(Instant time);

RoundTerms TermsOf(const v1::Round& round);
void SetBarredUsers(const std::vector<BarredUsers>& lists, v1::Round& round);
MoneyTerms MoneyOf(const v1::Round& round);
Budget CapOf(const v1::Invitation& invitation);
std::vector<RoundReport> ReportsOf(const v1::Round& round);

// The place of an advertiser who is invited.
AdvertiserIndex PlaceOf(const v1::Round& round, const std::string& advertiser);

// The plans that it uses, some perhaps twice.
std::vector<std::string> PlansOf(const v1::Round& round);

ReportRequest FromMessage(const v1::SubmitReportRequest& request);
void SetBudget(const AcceptedReport& accepted, v1::Report& report);
void SetAdvice(const ReportAdvice& advice, v1::Report& report);

// `quotes` has an entry for each of the round's reports.
void SetQuotes(const ReachBounds& quotes, v1::Round& round);

// The part's `sold_seeds`. For a round of an earlier release, what can be told of them.
std::vector<v1::SoldSeed> SeedsWithPrices(const v1::Round& round, const v1::Assignment& part);

// FAILED_PRECONDITION unless it has a draw.
absl::Status CheckClosed(const v1::Round& round);

// Copies the figures of reach between two copies of one draw, and no seed or charge.
void CopyReach(const v1::Round& from, v1::Round& to);

}  // namespace trueseed
