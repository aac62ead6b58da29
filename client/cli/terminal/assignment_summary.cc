#include "client/cli/terminal/assignment_summary.h"

#include <fmt/core.h>
#include <algorithm>

#include "server/base/currency.h"
#include "server/base/text.h"

namespace trueseed {

void AddFees(const Repeated<v1::Fee>& fees, int64_t rounding, std::vector<TableRow>& rows,
             const std::string& currency) {
  int64_t sum = 0;
  for (const v1::Fee& fee : fees) sum += fee.micros();
  if (sum == 0) return;
  rows.push_back(
      {"fees", fmt::format("{} for {} seeds, of which {} is lost to rounding; --json lists them",
                           Money(sum, currency), Count(fees.size()), Money(rounding, currency))});
}

void AddTotals(double reach, double margin, double certified_ratio, std::vector<TableRow>& rows) {
  rows.push_back({"total reach", fmt::format("{} ± {}", Amount(reach), Amount(margin))});
  rows.push_back({"certified", certified_ratio > 0
                                   ? Ratio(certified_ratio) + " of the best possible"
                                   : "no: the total is outside the plan's range, or there are "
                                     "several plans or categories"});
}

void AddRanOut(const Repeated<v1::Assignment>& assignments, std::vector<TableRow>& rows) {
  if (std::string text = RanOutText(assignments); !text.empty())
    rows.push_back({"ladder", std::move(text)});
}

std::string RanOutText(const Repeated<v1::Assignment>& assignments) {
  Repeated<std::string> names;
  for (const v1::Assignment& part : assignments) {
    if (part.ladder_ran_out()) *names.Add() = part.advertiser();
  }
  if (names.empty()) return "";
  return fmt::format("ran out for {}, who could have paid for more", FirstFew(names));
}

std::vector<AssignmentColumn> AssignmentColumns(const Repeated<v1::Assignment>& assignments,
                                                bool with_reach, const std::string& currency) {
  using Part = const v1::Assignment&;
  const auto any = [&](auto has) { return std::ranges::any_of(assignments, has); };
  std::vector<AssignmentColumn> columns = {
      {"SEEDS", "Seeds", [](Part part) { return Count(part.seeds_size()); }}};
  if (any(&v1::Assignment::spent_micros)) {
    columns.push_back(
        {"SPENT", "Spent", [currency](Part part) { return Money(part.spent_micros(), currency); }});
  }
  if (!with_reach) return columns;
  columns.push_back({"REACH", "Reach", [](Part part) { return Amount(part.reach()); }});
  columns.push_back(
      {"MARGIN", "95% margin", [](Part part) { return "± " + Amount(part.reach_margin()); }});
  if (any(&v1::Assignment::has_reach_beyond_seeds)) {
    columns.push_back({"BEYOND SEEDS", "Beyond the seeds", [](Part part) {
                         return part.has_reach_beyond_seeds() ? Amount(part.reach_beyond_seeds())
                                                              : "";
                       }});
  }
  if (any([](Part part) { return part.micros_per_user() > 0; })) {
    columns.push_back({"PER USER", "Cost for each user reached", [](Part part) {
                         return part.micros_per_user() > 0 ? RoughMoney(part.micros_per_user())
                                                           : "";
                       }});
  }
  columns.push_back(
      {"EXPECTED", "Expected over draws", [](Part part) { return Amount(part.expected_reach()); }});
  columns.push_back({"LUCK (SD)", "Luck (standard deviation)",
                     [](Part part) { return Amount(part.reach_deviation()); }});
  return columns;
}

void PrintAssignments(const Repeated<v1::Assignment>& assignments, bool with_reach,
                      const std::string& currency) {
  const std::vector<AssignmentColumn> columns =
      AssignmentColumns(assignments, with_reach, currency);
  std::vector<TableRow> rows = {{"ADVERTISER"}};
  for (const AssignmentColumn& column : columns) rows[0].emplace_back(column.heading);
  rows[0].emplace_back("NODES");
  for (const v1::Assignment& part : assignments) {
    TableRow& row = rows.emplace_back(TableRow{part.advertiser()});
    for (const AssignmentColumn& column : columns) row.push_back(column.text(part));
    row.push_back(FirstFew(part.seeds(), 4));
  }
  PrintTable("l" + std::string(columns.size(), 'r') + "l", rows);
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
