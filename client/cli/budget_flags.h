// The flags and the table that all commands about assignments share.
#pragma once

#include <google/protobuf/repeated_ptr_field.h>

#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "server/base/text.h"

namespace trueseed {

template <typename T>
using Repeated = google::protobuf::RepeatedPtrField<T>;

inline Parameter PlanParameter() { return {"--plan", Kind::kText, "The plan's name", true}; }
inline Parameter BudgetParameter() {
  return {"--budget", Kind::kList, "NAME=SEEDS, once for each advertiser", true};
}
inline Parameter AppealParameter() {
  return {"--appeal", Kind::kList, "NAME=WEIGHT in contests for a user, under adoption overlap"};
}
inline Parameter MechanismParameter() {
  return {"--mechanism", Kind::kText,
          "auto (default), table, table-paper, lottery or lottery-paper"};
}

// Gives each --appeal to the entry of that advertiser.
template <typename Entry>
absl::Status ApplyAppeals(const Arguments& arguments, Repeated<Entry>& entries) {
  for (const std::string& text : arguments.List("--appeal")) {
    ASSIGN_OR_RETURN(const auto pair, SplitPair("--appeal", text));
    const auto entry = std::ranges::find(entries, pair.first, &Entry::advertiser);
    if (entry == entries.end() || entry->has_appeal()) {
      return InvalidArgument(
          "--appeal names {} {}", Quoted(pair.first),
          entry == entries.end() ? "who takes no part; check the spelling" : "twice");
    }
    ASSIGN_OR_RETURN(const double appeal,
                     ParseNumber("--appeal for " + Quoted(pair.first), pair.second));
    entry->set_appeal(appeal);
  }
  return absl::OkStatus();
}

// One entry for each NAME=SEEDS of `flag`, with its --appeal.
template <typename Entry>
absl::Status ReadEntries(const Arguments& arguments, const std::string& flag,
                         void (Entry::*set_seeds)(int), Repeated<Entry>& entries) {
  for (const std::string& text : arguments.List(flag)) {
    ASSIGN_OR_RETURN(const auto pair, SplitPair(flag, text));
    ASSIGN_OR_RETURN(const int seeds,
                     ParseInteger(flag + " for " + Quoted(pair.first), pair.second));
    Entry& entry = *entries.Add();
    entry.set_advertiser(pair.first);
    (entry.*set_seeds)(seeds);
  }
  return ApplyAppeals(arguments, entries);
}

template <typename Request>
absl::StatusOr<Request> BudgetRequest(const Arguments& arguments) {
  Request request;
  request.set_plan(arguments.Text("--plan"));
  request.set_mechanism(arguments.Text("--mechanism"));
  RETURN_IF_ERROR(
      ReadEntries(arguments, "--budget", &v1::Budget::set_seeds, *request.mutable_budgets()));
  return request;
}

// Adds rows for the total reach and its certificate.
void AddTotals(double reach, double margin, double certified_ratio, std::vector<TableRow>& rows);

void PrintAssignments(const Repeated<v1::Assignment>& assignments);

}  // namespace trueseed
