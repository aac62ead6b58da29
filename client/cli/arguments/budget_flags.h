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

// --category, --turns, --ban and the exclusions, and if `with_slots`, --slots.
void AddSharingParameters(Command& command, bool with_slots = true);

// --least-amount and --least-micros. `what` says what the least is for.
void AddLeastParameters(const std::string& what, Command& command);

inline Parameter MechanismParameter() {
  return {"--mechanism", Kind::kText,
          "auto (default), " + SuggestedMechanisms(Use::kDraw) +
              ". With costs, auto is lottery for two or more, and a lottery's charge can tell an "
              "advertiser the exact sum of all reports. It can also bill for no seed, which "
              "live-draft never does"};
}

// The entry of the advertiser that one use of a NAME=VALUE flag names, and the value.
template <typename Entry>
absl::StatusOr<std::pair<Entry*, std::string>> EntryNamedBy(const std::string& flag,
                                                            const std::string& text,
                                                            Repeated<Entry>& entries) {
  ASSIGN_OR_RETURN(const auto pair, SplitPair(flag, text));
  const auto entry = std::ranges::find(entries, pair.first, &Entry::advertiser);
  if (entry != entries.end()) return std::pair(&*entry, pair.second);
  return InvalidArgument("{} names {} who takes no part; check the spelling", flag,
                         Quoted(pair.first));
}

// Gives each --appeal and --plan-of to the entry of that advertiser.
template <typename Entry>
absl::Status ApplyOwnFlags(const Arguments& arguments, Repeated<Entry>& entries) {
  for (const std::string flag : {"--appeal", "--plan-of"}) {
    for (const std::string& text : arguments.List(flag)) {
      ASSIGN_OR_RETURN(const auto named, EntryNamedBy(flag, text, entries));
      const auto& [entry, value] = named;
      const std::string who = Quoted(entry->advertiser());
      if (flag == "--appeal" ? entry->has_appeal() : !entry->plan().empty())
        return InvalidArgument("{} names {} twice", flag, who);
      if (flag == "--plan-of") {
        entry->set_plan(value);
        continue;
      }
      ASSIGN_OR_RETURN(const double appeal, ParseNumber("--appeal for " + who, value));
      entry->set_appeal(appeal);
    }
  }
  return absl::OkStatus();
}

absl::Status CheckHasPlan(const Arguments& arguments);

// From `seeds_flag`, which with `in_money` gives micros too, and from --micros and --amount,
// with all that other flags say of each advertiser. There may be none.
absl::StatusOr<Repeated<v1::Budget>> ReadBudgets(const Arguments& arguments,
                                                 const std::string& seeds_flag,
                                                 bool in_money = false);

// Refuses a command that names no advertiser, or no plan.
absl::Status CheckHasTerms(const Arguments& arguments, const std::string& seeds_flag);

template <typename Request>
void SetExclusions(const Arguments& arguments, Request& request) {
  for (const std::string& name : arguments.List("--exclude")) request.add_excluded_audiences(name);
  for (const std::string& name : arguments.List("--exclude-round"))
    request.add_excluded_rounds(name);
}

// All that `allocate`, `audit` and `round open` have in common but their advertisers.
template <typename Request>
absl::Status SetSaleTerms(const Arguments& arguments, Request& request) {
  request.set_plan(arguments.Text("--plan"));
  request.set_mechanism(arguments.Text("--mechanism"));
  if (arguments.Integer("--slots", 1) < 1) return InvalidArgument("--slots must be 1 or more");
  request.set_slots(arguments.Integer("--slots"));
  SetExclusions(arguments, request);
  ASSIGN_OR_RETURN(const int64_t least, arguments.Micros("--least-amount", "--least-micros"));
  request.set_least_micros(least);
  return absl::OkStatus();
}

template <typename Request>
absl::StatusOr<Request> BudgetRequest(const Arguments& arguments) {
  Request request;
  RETURN_IF_ERROR(CheckHasTerms(arguments, "--budget"));
  RETURN_IF_ERROR(SetSaleTerms(arguments, request));
  ASSIGN_OR_RETURN(*request.mutable_budgets(), ReadBudgets(arguments, "--budget"));
  return request;
}

}  // namespace trueseed
