#include "client/cli/billing/statement_csv.h"

#include <fmt/core.h>

#include "client/cli/terminal/terminal.h"
#include "client/readers/tables/csv_cell.h"
#include "server/base/text.h"

namespace trueseed {

std::string StatementCsv(const v1::Statement& statement) {
  std::string csv =
      "advertiser,round,close_time,seed_count,price_micros,spent_micros,spent,reach,reach_margin\n";
  for (const v1::StatementLine& line : statement.lines()) {
    csv += fmt::format(
        "{},{},{},{},{},{},{},{}\n", CsvCell(line.advertiser()), CsvCell(line.round()),
        Time(line.close_time()), line.seed_count(), line.price_micros(), line.spent_micros(),
        Money(line.spent_micros()),
        line.reach_pending() ? "," : fmt::format("{},{}", line.reach(), line.reach_margin()));
  }
  return csv;
}

}  // namespace trueseed
