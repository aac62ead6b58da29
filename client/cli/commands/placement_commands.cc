#include "client/cli/commands/commands.h"
#include "client/cli/files/input_files.h"
#include "client/cli/files/output_file.h"
#include "client/cli/files/seeds_csv.h"
#include "client/cli/terminal/placement_summary.h"
#include "client/cli/terminal/round_summary.h"
#include "client/readers/tables/node_tables.h"
#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

template <typename Request>
Request OfRound(const Arguments& arguments) {
  Request request;
  request.set_round(arguments.Text("ROUND"));
  request.set_advertiser(arguments.Text("--advertiser"));
  if constexpr (requires { request.request_id(); })
    request.set_request_id(arguments.Text("--request-id"));
  return request;
}

absl::StatusOr<v1::Placement::State> StateOf(const Arguments& arguments, const std::string& name) {
  ASSIGN_OR_RETURN(const int state, arguments.Enum(name, *v1::Placement::State_descriptor()));
  return static_cast<v1::Placement::State>(state);
}

absl::Status ListPlacements(const Arguments& arguments) {
  RETURN_IF_ERROR(arguments.CheckOutput("--csv"));
  auto request = OfRound<v1::ListPlacementsRequest>(arguments);
  ASSIGN_OR_RETURN(const v1::Placement::State state, StateOf(arguments, "--state"));
  request.set_state(state);
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListPlacements, request));
  const std::string path = arguments.Text("--csv");
  if (!path.empty()) RETURN_IF_ERROR(WriteOutputFile(path, PlacementsCsv(list)));
  if (path == "-") return absl::OkStatus();
  return arguments.Show(list, [&] { PrintPlacements(list.placements(), list.currency()); });
}

absl::Status ReadTargets(const Arguments& arguments, v1::MarkPlacementsRequest& request) {
  const auto take = [&](std::string_view advertiser, std::string_view node) {
    if (request.targets_size() == kMaxPlacements)
      return InvalidArgument("one change can mark {} placements at most", kMaxPlacements);
    v1::MarkPlacementsRequest::Target& target = *request.add_targets();
    target.set_advertiser(std::string(advertiser));
    target.set_node(std::string(node));
    return absl::OkStatus();
  };
  for (const std::string& node : arguments.List("NODE")) RETURN_IF_ERROR(take("", node));
  InputFiles files(arguments);
  files.UsersAreIn(GraphOfRound(request.round()));
  ASSIGN_OR_RETURN(const FileOptions options, files.Options(/*main_file=*/true));
  RETURN_IF_ERROR(files.ReadTable("--file", options, [&](Input& text, FileReport& report) {
    return ReadPlacements(text, options, report, take);
  }));
  files.Tell();
  if (!arguments.Has("--file") || !request.targets().empty()) return absl::OkStatus();
  return InvalidArgument("{} lists no node, so nothing was marked",
                         Quoted(arguments.Text("--file")));
}

absl::Status MarkPlacements(const Arguments& arguments) {
  constexpr int kMostShown = 20;
  auto request = OfRound<v1::MarkPlacementsRequest>(arguments);
  ASSIGN_OR_RETURN(const v1::Placement::State state, StateOf(arguments, "STATE"));
  request.set_state(state);
  request.set_correct(arguments.Has("--correct"));
  RETURN_IF_ERROR(ReadTargets(arguments, request));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto marked, client.MarkPlacements(std::move(request)));
  return arguments.Show(marked, [&] {
    const int count = marked.placements_size();
    if (count > 0 && count <= kMostShown) PrintPlacements(marked.placements(), marked.currency());
    fmt::print("{} marked as {}{}\n", Count(marked.changed_count()), arguments.Text("STATE"),
               count > marked.changed_count()
                   ? fmt::format(", and {} had that state", Count(count - marked.changed_count()))
                   : "");
  });
}

absl::Status ReplacePlacements(const Arguments& arguments) {
  auto request = OfRound<v1::ReplacePlacementsRequest>(arguments);
  request.set_validate_only(arguments.Has("--dry-run"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const auto added, client.ReplacePlacements(request));
  PrintWarnings(added.warnings());
  return arguments.Show(added, [&] {
    if (added.placements().empty()) {
      fmt::print("{}\n", added.warnings().empty() ? "Nothing is left to replace."
                                                  : "No replacement was made.");
      return;
    }
    PrintPlacements(added.placements(), added.currency());
    fmt::print("{} {} ± {} to the total reach.{}\n",
               request.validate_only() ? "This would add" : "This adds",
               Amount(added.added_reach()), Amount(added.added_reach_margin()),
               request.validate_only() ? " Nothing was changed." : "");
  });
}

absl::Status SettleRound(const Arguments& arguments) {
  auto request = Named<v1::SettleRoundRequest>(arguments);
  const std::string rest = arguments.Text("--rest");
  if (!rest.empty() && rest != "delivered" && rest != "failed")
    return InvalidArgument("--rest is {}; give delivered or failed", Quoted(rest));
  ASSIGN_OR_RETURN(const v1::Placement::State state, StateOf(arguments, "--rest"));
  request.set_rest(state);
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Round round, client.SettleRound(request));
  return arguments.Show(round, [&] {
    std::vector<TableRow> rows = {{"round", round.name() + ", " + RoundStateText(round)}};
    if (!round.currency().empty()) rows.push_back({"currency", round.currency()});
    AddSettlement(round.settlement(), /*with_money=*/true, round.currency(), rows);
    PrintFacts(rows);
  });
}

}  // namespace

void AddPlacementCommands(Commands& commands) {
  const Parameter round = {"ROUND", Kind::kText, "A closed round's name", true};
  commands.push_back(
      {"placement list",
       "Show what became of a round's seeds; an advertiser gets only its own",
       {"spring", "spring --state assigned --csv waiting.csv"},
       {round,
        {"--advertiser", Kind::kText, "Default: all that you may see"},
        {"--state", Kind::kText, "assigned, accepted, delivered, declined or failed"},
        {"--csv", Kind::kPath, "Write them to this file, or - for the output"}},
       ListPlacements});
  commands.push_back(
      {"placement mark",
       "Record what happened to seeds, which credits their advertisers or pays them",
       {"spring declined 4711", "spring delivered --file posted.csv"},
       {round,
        {"STATE", Kind::kText, "accepted, delivered, declined or failed", true},
        {"NODE", Kind::kList, "The seeds' ids. Put -- before them if one starts with -"},
        {"--file", Kind::kPath, "Or a file with rows `node` or `advertiser,node`"},
        {"--advertiser", Kind::kText,
         "Only this one's placements. With no nodes, all of them that have not ended"},
        {"--correct", Kind::kFlag, "Allow a step back to assigned or accepted, after a wrong mark"},
        {"--advertiser-column", Kind::kText, "Its header, or its number from 1", false, true}},
       MarkPlacements});
  AddTextParameters(commands.back());
  commands.push_back({"placement replace",
                      "Give advertisers new seeds for those that were declined or failed",
                      {"spring --dry-run"},
                      {round,
                       {"--advertiser", Kind::kText, "Only this one"},
                       {"--dry-run", Kind::kFlag, "Show them, and change nothing"}},
                      ReplacePlacements});
  commands.push_back(
      {"round settle",
       "End a closed round's books for good",
       {"spring --rest delivered"},
       {{"NAME", Kind::kText, "The round's name", true},
        {"--rest", Kind::kText, "delivered or failed: ends all placements that have not ended"}},
       SettleRound});
}

}  // namespace trueseed
