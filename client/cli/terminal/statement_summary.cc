#include "client/cli/terminal/statement_summary.h"

#include <fmt/core.h>

#include "server/base/currency.h"

namespace trueseed {

std::vector<TableRow> StatementRows(const StatementPart& part) {
  std::vector<TableRow> rows;
  rows.reserve(part.lines.size() + part.adjustments.size());
  for (const v1::StatementLine* line : part.lines) {
    rows.push_back({line->round(), Time(line->close_time()), Count(line->seed_count()),
                    Money(line->spent_micros(), line->currency()),
                    line->reach_pending() ? "pending" : Amount(line->reach())});
  }
  for (const v1::Adjustment* line : part.adjustments) {
    rows.push_back(
        {fmt::format("{} {}", line->round(), Word(v1::Adjustment::Kind_Name(line->kind()))),
         Time(line->time()), line->seed_count() == 0 ? "" : fmt::format("{:+}", line->seed_count()),
         Money(line->micros(), line->currency()), ""});
  }
  return rows;
}

void PrintStatement(std::span<const StatementPart> parts) {
  std::vector<TableRow> rows = {{"ADVERTISER", "ROUND", "DATE", "SEEDS", "AMOUNT", "REACH"}};
  for (const StatementPart& part : parts) {
    const v1::Statement::Total& total = part.total;
    for (TableRow& row : StatementRows(part)) {
      row.insert(row.begin(), total.advertiser());
      rows.push_back(std::move(row));
    }
    rows.push_back({total.advertiser(), "(total)", total.period(), std::to_string(part.seeds_left),
                    TotalMoney(total.due_micros(), total.currency())});
  }
  PrintTable("lllrrr", rows);
}

void PrintPayouts(const v1::ListPayoutsResponse& payouts) {
  std::vector<TableRow> rows = {{"NODE", "ROUND", "PAYOUT", "COMMISSION"}};
  for (const v1::ListPayoutsResponse::Total& total : payouts.totals()) {
    const std::string& currency = total.currency();
    for (const v1::Payout& line : payouts.lines()) {
      if (line.currency() != currency) continue;
      rows.push_back({line.node().empty() ? "(deleted)" : line.node(), line.round(),
                      Money(line.micros(), currency), Money(line.commission_micros(), currency)});
    }
    rows.push_back({"(total)", "", TotalMoney(total.micros(), currency),
                    TotalMoney(total.commission_micros(), currency)});
  }
  PrintTable("llrr", rows);
}

}  // namespace trueseed
