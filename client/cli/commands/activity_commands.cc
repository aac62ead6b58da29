// The commands that say what has happened, and what is waiting.

#include "client/cli/commands/commands.h"
#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

void PrintEvent(const v1::Event& event) {
  fmt::print("{:>6}  {}  {:<19}  {}  by {}\n", event.id(), Time(event.time()),
             Printable(event.kind()), Printable(event.object()), Printable(event.actor()));
}

absl::Status ShowEvents(const Arguments& arguments) {
  v1::ListEventsRequest request;
  if (arguments.Has("--after")) request.set_after(arguments.Unsigned("--after"));
  if (arguments.Has("--follow")) {
    ASSIGN_OR_RETURN(const Client client, arguments.ConnectToWait());
    return client.FollowEvents(
        request.has_after() ? std::optional(request.after()) : std::nullopt,
        [&](const v1::Event& event) { return arguments.Show(event, [&] { PrintEvent(event); }); });
  }
  constexpr int kPage = 1000;
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  request.set_page_size(kPage);
  v1::ListEventsResponse all;
  for (bool more = true; more;) {
    ASSIGN_OR_RETURN(const v1::ListEventsResponse page, client.ListEvents(request));
    if (arguments.Has("--json")) {
      all.MergeFrom(page);
    } else {
      std::ranges::for_each(page.events(), PrintEvent);
    }
    request.set_after(page.last_id());
    more = page.events_size() == kPage;
  }
  return arguments.Show(all, [] {});
}

std::string Describe(const v1::ServerStatus::OpenRound& round) {
  const std::string state = round.held()             ? "held until `round resume`"
                            : round.has_close_time() ? "closes " + Time(round.close_time())
                                                     : "has no closing time";
  if (round.awaited().empty()) return state + "; all have reported";
  return fmt::format("{}; {} of {} have yet to report: {}", state, round.awaited_size(),
                     round.invited_count(), FirstFew(round.awaited()));
}

std::string Describe(const v1::ServerStatus::UnsettledRound& round) {
  return fmt::format("closed {}; {}", Time(round.end_time()),
                     round.open_placement_count() == 0
                         ? "all placements have ended"
                         : "open placements: " + Count(round.open_placement_count()));
}

std::string Describe(const v1::ServerStatus::UnreadyPlan& plan) {
  if (plan.state() == "building") return "building, " + Percent(plan.fraction());
  return plan.failure().empty() ? plan.state() : plan.state() + ": " + plan.failure();
}

template <typename Entry>
void AddSection(const std::string& title, const Repeated<Entry>& entries, uint32_t count,
                std::vector<TableRow>& rows) {
  if (entries.empty()) rows.push_back({title, "none"});
  for (bool first = true; const Entry& entry : entries)
    rows.push_back(
        {std::exchange(first, false) ? title : "", entry.name() + ": " + Describe(entry)});
  const auto shown = static_cast<uint32_t>(entries.size());
  if (count > shown) rows.push_back({"", fmt::format("and {} more", Count(count - shown))});
}

absl::Status ShowStatus(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::ServerStatus status, client.GetStatus({}));
  return arguments.Show(status, [&] {
    std::vector<TableRow> rows;
    AddSection("open rounds", status.open_rounds(), status.open_round_count(), rows);
    AddSection("rounds to settle", status.unsettled_rounds(), status.unsettled_round_count(), rows);
    AddSection("plans not ready", status.unready_plans(), status.unready_plan_count(), rows);
    rows.push_back(
        {"last backup", status.has_last_backup_time() ? Time(status.last_backup_time()) : "none"});
    for (const std::string& warning : status.warnings()) rows.push_back({"warning", warning});
    PrintFacts(rows);
  });
}

}  // namespace

void AddActivityCommands(Commands& commands) {
  commands.push_back({"status", "Show what needs attention", {""}, {}, ShowStatus});
  commands.push_back(
      {"events",
       "List the changes that were made, and by whom",
       {"", "--after 120 --follow --json"},
       {{"--after", Kind::kUnsigned,
         "The id of the last event that you have (default: list all that are kept)"},
        {"--follow", Kind::kFlag,
         "Wait for more, also across restarts; --json then prints one event a line"}},
       ShowEvents});
}

}  // namespace trueseed
