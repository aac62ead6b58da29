// The commands that take a log of adoptions.

#include "client/cli/arguments/graph_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/log_files.h"
#include "client/cli/files/output_file.h"
#include "client/cli/pages/backtest_page.h"
#include "client/cli/terminal/backtest_summary.h"
#include "client/cli/terminal/graph_summary.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

template <typename Header>
absl::Status SetWindow(const Arguments& arguments, Header& header) {
  if (!arguments.Has("--within")) return absl::OkStatus();
  ASSIGN_OR_RETURN(const absl::Duration within, arguments.Duration("--within"));
  header.set_within_seconds(absl::ToDoubleSeconds(within));
  return absl::OkStatus();
}

absl::Status Learn(const Arguments& arguments) {
  auto header = Named<v1::LearnGraphRequest::Header>(arguments);
  ASSIGN_OR_RETURN(const uint32_t version, arguments.GraphVersion());
  header.set_base_version(version);
  header.set_net(arguments.Has("--net"));
  header.set_for_threshold(arguments.Has("--for-threshold"));
  header.set_validate_only(arguments.Has("--dry-run"));
  RETURN_IF_ERROR(SetWindow(arguments, header));
  if (arguments.Has("--half-life")) {
    ASSIGN_OR_RETURN(const absl::Duration half_life, arguments.Duration("--half-life"));
    header.set_half_life_seconds(absl::ToDoubleSeconds(half_life));
  }
  InputFiles files(arguments);
  files.UsersAreIn(GraphNamed(header.name(), header.base_version()));
  ASSIGN_OR_RETURN(const auto log, LogSourceOf(files, header.has_within_seconds() ||
                                                          header.has_half_life_seconds()));
  ASSIGN_OR_RETURN(v1::Graph graph, SendLog(arguments, files, header, log, &Client::LearnGraph));
  files.AddTo(*graph.mutable_summary());
  return ShowGraph(arguments, graph);
}

absl::Status Backtest(const Arguments& arguments) {
  RETURN_IF_ERROR(arguments.CheckOutput("--output"));
  ASSIGN_OR_RETURN(auto header, Versioned<v1::BacktestGraphRequest::Header>(arguments));
  RETURN_IF_ERROR(SetWindow(arguments, header));
  header.set_keep_range(arguments.Has("--keep-range"));
  InputFiles files(arguments);
  files.UsersAreIn(GraphNamed(header.name(), header.version()));
  ASSIGN_OR_RETURN(const auto log, LogSourceOf(files, header.has_within_seconds()));
  ASSIGN_OR_RETURN(const v1::Backtest backtest,
                   SendLog(arguments, files, header, log, &Client::BacktestGraph));
  files.Tell();
  const v1::Provenance& provenance = backtest.provenance();
  if (provenance.campaign_count() == backtest.log().campaign_count() &&
      provenance.adoption_count() == backtest.log().adoption_count())
    Notice(
        "this seems to be the log that the version was learned from, which flatters it; use other "
        "campaigns");
  const std::string path = arguments.Text("--output");
  if (!path.empty()) RETURN_IF_ERROR(WriteOutputFile(path, BacktestPage(backtest)));
  return path == "-" ? absl::OkStatus()
                     : arguments.Show(backtest, [&] { PrintBacktest(backtest); });
}

void AddWithLog(Command command, Commands& commands) {
  command.parameters.insert(
      command.parameters.begin(),
      {{"NAME", Kind::kText, "The graph's name", true},
       {"LOG", Kind::kPaths, "Rows `campaign,user,time`: files, a folder of parts, or -", true},
       {"--graph-version", Kind::kInteger, "Default: the latest"}});
  AddLogParameters(command);
  commands.push_back(std::move(command));
}

}  // namespace

void AddLearningCommands(Commands& commands) {
  AddWithLog({"graph learn",
              "Store a graph's next version, with probabilities learned from who adopted what",
              {"social adoptions.csv --within 7d"},
              {{"--within", Kind::kText, "Credit only those who adopted at most this long before"},
               {"--half-life", Kind::kText, "A campaign this much older counts half, such as 90d"},
               {"--net", Kind::kFlag, "Leave out those who would have adopted anyway"},
               {"--for-threshold", Kind::kFlag, "Keep the sum into each user at most 1"},
               {"--dry-run", Kind::kFlag, "Print the summary, and store nothing"}},
              Learn},
             commands);
  AddWithLog(
      {"graph backtest",
       "Score a graph's probabilities on other campaigns",
       {"social later.csv -o backtest.html"},
       {{"--within", Kind::kText, "Default: the window that the version was learned with"},
        {"--keep-range", Kind::kFlag, "Store the range of single campaigns, for plans to show"},
        {"-o,--output", Kind::kPath, "Also draw the scores, as one HTML file"}},
       Backtest},
      commands);
}

}  // namespace trueseed
