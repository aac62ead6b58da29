#include "client/cli/terminal/placement_summary.h"

#include <fmt/core.h>

#include <algorithm>

#include "server/base/currency.h"

namespace trueseed {

std::string StateText(const v1::Placement& placement) {
  return Word(v1::Placement::State_Name(placement.state()));
}

void PrintPlacements(const Repeated<v1::Placement>& placements, const std::string& currency) {
  std::vector<TableRow> rows = {{"ADVERTISER", "NODE", "STATE", "PRICE"}};
  if (std::ranges::any_of(placements, &v1::Placement::replacement))
    rows[0].emplace_back("AS A REPLACEMENT, ADDS");
  for (const v1::Placement& each : placements) {
    rows.push_back(
        {each.advertiser(), each.node(), StateText(each), Money(each.price_micros(), currency)});
    if (!each.replacement()) continue;
    rows.back().push_back(
        fmt::format("{} ± {}", Amount(each.added_reach()), Amount(each.added_reach_margin())));
  }
  PrintTable("lllrr", rows);
}

void AddSettlement(const v1::Settlement& settlement, bool with_money, const std::string& currency,
                   std::vector<TableRow>& rows) {
  rows.push_back({"settled", Time(settlement.settle_time())});
  if (!with_money || settlement.charge_micros() == 0) return;
  rows.push_back({"charges", Money(settlement.charge_micros(), currency)});
  rows.push_back({"credits", Money(settlement.credit_micros(), currency)});
  rows.push_back({"payouts", Money(settlement.payout_micros(), currency)});
  rows.push_back({"commission earned", Money(settlement.commission_micros(), currency)});
  if (settlement.rounding_micros() != 0)
    rows.push_back({"rounding", Money(settlement.rounding_micros(), currency)});
}

}  // namespace trueseed
