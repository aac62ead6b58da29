// The flags and the table that all commands about assignments share.
#pragma once

#include <google/protobuf/repeated_ptr_field.h>

#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "server/base/text.h"

namespace trueseed {

template <typename T>
using Repeated = google::protobuf::RepeatedPtrField<T>;

// --plan, --plan-of and --appeal.
void AddPlanParameters(Command& command);

// `seeds_flag`, and the two that give money instead. `what` is such as "budget".
void AddAmountParameters(const std::string& seeds_flag, const std::string& what, Command& command);

inline Parameter MechanismParameter() {
  return {"--mechanism", Kind::kText,
          "auto (default), table, table-paper, lottery, lottery-paper or draft. With costs, auto "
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

// Adds rows for the total reach and its certificate.
void AddTotals(double reach, double margin, double certified_ratio, std::vector<TableRow>& rows);

void AddFees(const Repeated<v1::Fee>& fees, int64_t rounding, std::vector<TableRow>& rows);

// Without `with_reach`, leaves out the columns of reach.
void PrintAssignments(const Repeated<v1::Assignment>& assignments, bool with_reach = true);

void PrintWarnings(const Repeated<std::string>& warnings);

// What is missing and why, as a clause.
std::string PendingText(const v1::PendingFigures& pending);

// Whose reports counted as zero and why, as a clause. Empty if none did.
std::string VoidedText(const v1::Round& round);

}  // namespace trueseed
