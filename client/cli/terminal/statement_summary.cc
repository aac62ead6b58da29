#include "client/cli/terminal/statement_summary.h"

#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"

namespace trueseed {

void PrintStatement(const v1::Statement& statement) {
  std::vector<TableRow> rows = {{"ADVERTISER", "ROUND", "CLOSED", "SEEDS", "SPENT", "REACH"}};
  auto line = statement.lines().begin();
  for (const v1::Statement::Total& total : statement.totals()) {
    for (uint32_t i = 0; i < total.round_count(); ++i, ++line) {
      rows.push_back({line->advertiser(), line->round(), Time(line->close_time()),
                      Count(line->seed_count()), Money(line->spent_micros()),
                      line->reach_pending() ? "pending" : Amount(line->reach())});
    }
    rows.push_back({total.advertiser(), "(total)", total.period(), Count(total.seed_count()),
                    Money(total.spent_micros())});
  }
  PrintTable("lllrrr", rows);
}

}  // namespace trueseed
