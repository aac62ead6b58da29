#include "client/cli/budget_flags.h"

namespace trueseed {

void AddTotals(double reach, double margin, double certified_ratio, std::vector<TableRow>& rows) {
  rows.push_back({"total reach", fmt::format("{} ± {}", Amount(reach), Amount(margin))});
  rows.push_back({"certified", certified_ratio > 0
                                   ? Ratio(certified_ratio) + " of the best possible"
                                   : "no: the total is below the plan's min_seeds"});
}

void PrintAssignments(const Repeated<v1::Assignment>& assignments) {
  const bool priced = std::ranges::any_of(assignments, &v1::Assignment::spent_micros);
  std::vector<TableRow> rows = {
      {"ADVERTISER", "SEEDS", "REACH", "MARGIN", "EXPECTED", "LUCK (SD)", "NODES"}};
  if (priced) rows[0].insert(rows[0].begin() + 2, "SPENT");
  for (const v1::Assignment& assignment : assignments) {
    rows.push_back({assignment.advertiser(), Count(assignment.seeds_size()),
                    Amount(assignment.reach()), "± " + Amount(assignment.reach_margin()),
                    Amount(assignment.expected_reach()), Amount(assignment.reach_deviation()),
                    FirstFew(assignment.seeds(), 4)});
    if (priced) rows.back().insert(rows.back().begin() + 2, Money(assignment.spent_micros()));
  }
  PrintTable(priced ? "lrrrrrrl" : "lrrrrrl", rows);
}

}  // namespace trueseed
