#include "client/cli/terminal/assignment_summary.h"

#include <fmt/core.h>
#include <algorithm>

#include "server/base/text.h"

namespace trueseed {

void AddFees(const Repeated<v1::Fee>& fees, int64_t rounding, std::vector<TableRow>& rows) {
  int64_t sum = 0;
  for (const v1::Fee& fee : fees) sum += fee.micros();
  if (sum == 0) return;
  rows.push_back(
      {"fees", fmt::format("{} for {} seeds, of which {} is lost to rounding; --json lists them",
                           Money(sum), Count(fees.size()), Money(rounding))});
}

void AddTotals(double reach, double margin, double certified_ratio, std::vector<TableRow>& rows) {
  rows.push_back({"total reach", fmt::format("{} ± {}", Amount(reach), Amount(margin))});
  rows.push_back(
      {"certified", certified_ratio > 0
                        ? Ratio(certified_ratio) + " of the best possible"
                        : "no: the total is below the plan's range, or there are several plans"});
}

void PrintAssignments(const Repeated<v1::Assignment>& assignments, bool with_reach) {
  const bool priced = std::ranges::any_of(assignments, &v1::Assignment::spent_micros);
  std::vector<TableRow> rows;
  const auto add = [&](TableRow row, std::string spent, const TableRow& reach, std::string nodes) {
    if (priced) row.push_back(std::move(spent));
    if (with_reach) row.insert(row.end(), reach.begin(), reach.end());
    row.push_back(std::move(nodes));
    rows.push_back(std::move(row));
  };
  add({"ADVERTISER", "SEEDS"}, "SPENT", {"REACH", "MARGIN", "EXPECTED", "LUCK (SD)"}, "NODES");
  for (const v1::Assignment& assignment : assignments) {
    add({assignment.advertiser(), Count(assignment.seeds_size())}, Money(assignment.spent_micros()),
        {Amount(assignment.reach()), "± " + Amount(assignment.reach_margin()),
         Amount(assignment.expected_reach()), Amount(assignment.reach_deviation())},
        FirstFew(assignment.seeds(), 4));
  }
  PrintTable("l" + std::string(rows[0].size() - 2, 'r') + "l", rows);
}

void PrintWarnings(const Repeated<std::string>& warnings) {
  for (const std::string& warning : warnings)
    fmt::print(stderr, "warning: {}\n", Printable(warning));
}

std::string PendingText(const v1::PendingFigures& pending) {
  return fmt::format("the {} are pending, and the seeds and charges are final: {}",
                     pending.reach() ? "figures of reach" : "reports' quotes",
                     pending.failure().empty() ? "the server is working them out"
                                               : pending.failure() + " (it keeps trying)");
}

std::string VoidedText(const v1::Round& round) {
  std::string names;
  for (const v1::Report& report : round.reports()) {
    if (report.voided()) names += (names.empty() ? "" : ", ") + report.advertiser();
  }
  return names.empty() ? "" : names + ": disabled at the close, so counted as zero";
}

}  // namespace trueseed
