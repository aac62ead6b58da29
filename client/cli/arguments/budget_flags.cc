#include "client/cli/arguments/budget_flags.h"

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

}  // namespace trueseed
