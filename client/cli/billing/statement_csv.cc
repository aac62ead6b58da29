#include "client/cli/billing/statement_csv.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/cli/terminal/terminal.h"
#include "client/readers/tables/csv_cell.h"
#include "server/base/currency.h"

namespace trueseed {

std::string StatementCsv(const v1::Statement& statement) {
  const bool currencies = std::ranges::any_of(statement.lines(), &v1::StatementLine::has_currency);
  std::string csv = fmt::format(
      "advertiser,round,close_time,seed_count,price_micros,spent_micros,spent,reach,reach_margin{}"
      "\n",
      currencies ? ",currency" : "");
  for (const v1::StatementLine& line : statement.lines()) {
    csv += fmt::format(
        "{},{},{},{},{},{},{},{}{}\n", CsvCell(line.advertiser()), CsvCell(line.round()),
        Time(line.close_time()), line.seed_count(), line.price_micros(), line.spent_micros(),
        Money(line.spent_micros(), line.currency()),
        line.reach_pending() ? "," : fmt::format("{},{}", line.reach(), line.reach_margin()),
        currencies ? "," + CsvCell(line.currency()) : "");
  }
  return csv;
}

std::string AdjustmentsCsv(const v1::Statement& statement) {
  std::string csv = "advertiser,round,time,kind,seed_count,micros,amount,currency\n";
  for (const v1::Adjustment& line : statement.adjustments()) {
    csv += fmt::format(
        "{},{},{},{},{},{},{},{}\n", CsvCell(line.advertiser()), CsvCell(line.round()),
        Time(line.time()), Word(v1::Adjustment::Kind_Name(line.kind())), line.seed_count(),
        line.micros(), Money(line.micros(), line.currency()), CsvCell(line.currency()));
  }
  return csv;
}

std::string PayoutsCsv(const v1::ListPayoutsResponse& payouts) {
  std::string csv = "node,round,micros,amount,currency,commission_micros,time\n";
  for (const v1::Payout& line : payouts.lines()) {
    csv += fmt::format("{},{},{},{},{},{},{}\n", CsvCell(line.node()), CsvCell(line.round()),
                       line.micros(), Money(line.micros(), line.currency()),
                       CsvCell(line.currency()), line.commission_micros(), Time(line.time()));
  }
  return csv;
}

}  // namespace trueseed
