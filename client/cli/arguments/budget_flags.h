// The flags that all commands about assignments share.
#pragma once

#include "client/cli/arguments/command.h"
#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"
#include "server/mechanism/registry.h"

namespace trueseed {

// --plan, --plan-of and --appeal.
void AddPlanParameters(Command& command);

// `seeds_flag`, and the two that give money instead. `what` is such as "budget".
void AddAmountParameters(const std::string& seeds_flag, const std::string& what, Command& command);

inline Parameter MechanismParameter() {
  return {
      "--mechanism", Kind::kText,
      "auto (default), " + SuggestedMechanisms(Use::kDraw) +
          ". With costs, auto "
          "is lottery for two or more, and a lottery's charge can tell an advertiser the exact sum "
          "of all reports"};
}

// Gives each --appeal and --plan-of to the entry of that advertiser.
template <typename Entry>
absl::Status ApplyOwnFlags(const Arguments& arguments, Repeated<Entry>& entries) {
  if (!arguments.Has("--plan") && !arguments.Has("--plan-of"))
    return InvalidArgument("--plan is required");
  for (const std::string flag : {"--appeal", "--plan-of"}) {
    for (const std::string& text : arguments.List(flag)) {
      ASSIGN_OR_RETURN(const auto pair, SplitPair(flag, text));
      const auto entry = std::ranges::find(entries, pair.first, &Entry::advertiser);
      if (entry == entries.end())
        return InvalidArgument("{} names {} who takes no part; check the spelling", flag,
                               Quoted(pair.first));
      if (flag == "--appeal" ? entry->has_appeal() : !entry->plan().empty())
        return InvalidArgument("{} names {} twice", flag, Quoted(pair.first));
      if (flag == "--plan-of") {
        entry->set_plan(pair.second);
        continue;
      }
      ASSIGN_OR_RETURN(const double appeal,
                       ParseNumber("--appeal for " + Quoted(pair.first), pair.second));
      entry->set_appeal(appeal);
    }
  }
  return absl::OkStatus();
}

// From `seeds_flag`, which with `in_money` gives micros too, and from --micros and --amount.
absl::StatusOr<Repeated<v1::Budget>> ReadBudgets(const Arguments& arguments,
                                                 const std::string& seeds_flag,
                                                 bool in_money = false);

template <typename Request>
absl::StatusOr<Request> BudgetRequest(const Arguments& arguments) {
  Request request;
  request.set_plan(arguments.Text("--plan"));
  request.set_mechanism(arguments.Text("--mechanism"));
  ASSIGN_OR_RETURN(*request.mutable_budgets(), ReadBudgets(arguments, "--budget"));
  return request;
}

}  // namespace trueseed
