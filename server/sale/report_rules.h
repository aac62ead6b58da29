// What a round's terms make of a report. They look at no other report.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "server/base/status.h"
#include "server/sale/sale.h"
#include "server/sale/terms.h"
#include "server/sale/units.h"

namespace trueseed {

// As an advertiser sends it.
struct ReportRequest {
  std::variant<std::monostate, SeedCount, Micros> budget;
  bool cut_to_cap = false;
};

// As a round keeps it.
struct AcceptedReport {
  SeedCount seeds;   // without costs: what it counts as
  Micros amount;     // if it was made in money: what was offered
  bool cut = false;  // it offered more than the cap
};

// Only the advertiser's own cap and the round's least can refuse a well-formed report.
absl::StatusOr<AcceptedReport> AcceptReport(const MoneyTerms& money, Budget cap,
                                            const ReportRequest& request);

// Whether these terms allow a report that is said to have been accepted.
bool IsAllowed(const MoneyTerms& money, Budget cap, const AcceptedReport& report);

// What it counts as in the draw.
Budget CountedAs(const MoneyTerms& money, Budget cap, const AcceptedReport& report);

// What the sender of a report may not have meant.
struct ReportAdvice {
  std::vector<std::string> warnings;
  double no_seed_chance = 0;
};

// In a round without costs: says if the amount is below the price of a seed.
ReportAdvice AdviseAtPrice(Micros price, Micros amount);

// In a round with costs: says if the amount may well win no seed.
ReportAdvice AdviseWithCosts(const Sale& sale, AdvertiserIndex advertiser, Micros amount);

}  // namespace trueseed
