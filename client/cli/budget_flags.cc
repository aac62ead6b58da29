#include "client/cli/budget_flags.h"

#include "client/cli/terminal.h"

namespace trueseed {

void PrintTotals(const std::string& mechanism, double reach, double margin,
                 double certified_ratio) {
  PrintFacts({{"mechanism", mechanism},
              {"total reach", fmt::format("{} ± {}", Amount(reach), Amount(margin))},
              {"certified", certified_ratio > 0 ? Ratio(certified_ratio) + " of the best possible"
                                                : "no: the total is below the plan's min_seeds"}});
  fmt::print("\n");
}

void PrintAssignments(const Repeated<v1::Assignment>& assignments) {
  std::vector<TableRow> rows = {
      {"ADVERTISER", "SEEDS", "REACH", "MARGIN", "EXPECTED", "LUCK (SD)", "NODES"}};
  for (const v1::Assignment& assignment : assignments) {
    rows.push_back({assignment.advertiser(), Count(assignment.seeds_size()),
                    Amount(assignment.reach()), "± " + Amount(assignment.reach_margin()),
                    Amount(assignment.expected_reach()), Amount(assignment.reach_deviation()),
                    FirstFew(assignment.seeds(), 4)});
  }
  PrintTable("lrrrrrl", rows);
}

}  // namespace trueseed
