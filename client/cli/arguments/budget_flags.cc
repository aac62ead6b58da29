#include "client/cli/arguments/budget_flags.h"

#include <absl/strings/numbers.h>

namespace trueseed {
namespace {

absl::Status ApplySharingFlags(const Arguments& arguments, Repeated<v1::Budget>& budgets) {
  for (const std::string flag : {"--category", "--turns", "--ban"}) {
    for (const std::string& text : arguments.List(flag)) {
      ASSIGN_OR_RETURN(const auto named, EntryNamedBy(flag, text, budgets));
      const auto& [budget, value] = named;
      const std::string who = Quoted(budget->advertiser());
      if (value.empty()) return InvalidArgument("{} for {} has nothing after its =", flag, who);
      if (flag == "--ban") {
        budget->add_bans(value);
      } else if (flag == "--turns" ? budget->turns() != 0 : !budget->category().empty()) {
        return InvalidArgument("{} names {} twice", flag, who);
      } else if (flag == "--category") {
        budget->set_category(value);
      } else {
        ASSIGN_OR_RETURN(const int turns, ParseInteger("--turns for " + who, value));
        if (turns < 1) return InvalidArgument("--turns for {} must be 1 or more", who);
        budget->set_turns(turns);
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

void AddSharingParameters(Command& command, bool with_slots) {
  command.parameters.insert(
      command.parameters.end(),
      {{"--category", Kind::kList, "NAME=CATEGORY: only advertisers of one category are rivals"},
       {"--turns", Kind::kList, "NAME=WEIGHT: with 2, it picks twice as fast as the others"},
       {"--ban", Kind::kList, "NAME=AUDIENCE: it takes no seed from this audience"},
       {"--exclude", Kind::kList, "Nobody takes a seed from this audience"},
       {"--exclude-round", Kind::kList, "Nobody takes a seed that this closed round used"}});
  if (!with_slots) return;
  command.parameters.push_back(
      {"--slots", Kind::kInteger,
       "How many advertisers, of different categories, one seed may serve (default 1)"});
}

void AddLeastParameters(const std::string& what, Command& command) {
  command.parameters.push_back({"--least-amount", Kind::kText, what});
  command.parameters.push_back({"--least-micros", Kind::kUnsigned, "The same in millionths"});
}

absl::Status CheckHasPlan(const Arguments& arguments) {
  if (arguments.Has("--plan") || arguments.Has("--plan-of")) return absl::OkStatus();
  return InvalidArgument("--plan is required");
}

absl::Status CheckHasTerms(const Arguments& arguments, const std::string& seeds_flag) {
  if (!arguments.Has(seeds_flag) && !arguments.Has("--micros") && !arguments.Has("--amount"))
    return InvalidArgument("{} is required, or --micros or --amount", seeds_flag);
  return CheckHasPlan(arguments);
}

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
  RETURN_IF_ERROR(ApplySharingFlags(arguments, budgets));
  RETURN_IF_ERROR(ApplyOwnFlags(arguments, budgets));
  return budgets;
}

}  // namespace trueseed
