#include "client/cli/budget_flags.h"

#include <absl/strings/numbers.h>

namespace trueseed {

void AddPlanParameters(Command& command) {
  command.parameters.insert(command.parameters.begin(), {"--plan", Kind::kText, "The plan's name"});
  command.parameters.insert(
      command.parameters.end(),
      {{"--plan-of", Kind::kList, "NAME=PLAN: an advertiser's own audience or probabilities"},
       {"--appeal", Kind::kList,
        "NAME=WEIGHT in contests for a user, under adoption overlap or own plans"}});
}

void AddAmountParameters(const std::string& seeds_flag, const std::string& what, Command& command) {
  command.parameters.insert(
      command.parameters.begin(),
      {{seeds_flag, Kind::kList, fmt::format("NAME=SEEDS: a {}, once for each advertiser", what)},
       {"--micros", Kind::kList, "NAME=MICROS in its place, on a plan with costs"},
       {"--amount", Kind::kList, "The same in currency units"}});
  AddPlanParameters(command);
}

absl::StatusOr<Repeated<v1::Budget>> ReadBudgets(const Arguments& arguments,
                                                 const std::string& seeds_flag, bool in_money) {
  Repeated<v1::Budget> budgets;
  for (const std::string& flag : {seeds_flag, std::string("--micros"), std::string("--amount")}) {
    for (const std::string& text : arguments.List(flag)) {
      ASSIGN_OR_RETURN(const auto pair, SplitPair(flag, text));
      const std::string what = flag + " for " + Quoted(pair.first);
      v1::Budget& budget = *budgets.Add();
      budget.set_advertiser(pair.first);
      if (flag == seeds_flag && !in_money) {
        ASSIGN_OR_RETURN(const int seeds, ParseInteger(what, pair.second));
        budget.set_seeds(seeds);
        continue;
      }
      int64_t micros = 0;
      if (flag == "--amount") {
        ASSIGN_OR_RETURN(micros, ParseMoney(what, pair.second));
      } else if (!absl::SimpleAtoi(pair.second, &micros)) {
        return InvalidArgument("{} is {}; give whole micros, or use --amount for currency units",
                               what, Quoted(pair.second));
      }
      budget.set_micros(micros);
    }
  }
  if (budgets.empty())
    return InvalidArgument("{} is required, or --micros or --amount", seeds_flag);
  RETURN_IF_ERROR(ApplyOwnFlags(arguments, budgets));
  return budgets;
}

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
