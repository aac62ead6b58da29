// The commands that take a log of adoptions.

#include <map>

#include "client/cli/arguments/graph_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/input_files.h"
#include "client/cli/files/output_file.h"
#include "client/cli/pages/backtest_page.h"
#include "client/cli/terminal/backtest_summary.h"
#include "client/cli/terminal/graph_summary.h"
#include "client/readers/logs/log_table.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::StatusOr<FileOptions> LogOptions(const Arguments& arguments, InputFiles& files) {
  static const std::map<std::string, int64_t> nanos = {{"ns", 1},
                                                       {"us", 1000},
                                                       {"ms", 1'000'000},
                                                       {"s", 1'000'000'000},
                                                       {"m", 60'000'000'000},
                                                       {"h", 3'600'000'000'000},
                                                       {"d", 86'400'000'000'000}};
  ASSIGN_OR_RETURN(FileOptions options, files.Options(/*main_file=*/true));
  options.lengths_of_time_matter = arguments.Has("--within") || arguments.Has("--half-life");
  if (const std::string order = arguments.Text("--date-order"); !order.empty()) {
    if (order != "dmy" && order != "mdy")
      return InvalidArgument("--date-order is {}; give dmy or mdy", Quoted(order));
    options.day_first = order == "dmy";
  }
  if (const std::string unit = arguments.Text("--time-unit"); !unit.empty()) {
    if (!nanos.contains(unit))
      return InvalidArgument("--time-unit is {}; give d, h, m, s, ms, us or ns", Quoted(unit));
    options.nanos_per_unit = nanos.at(unit);
  }
  return options;
}

// Calls `method` with the command's log, and shows its progress.
template <typename Header, typename Result>
absl::StatusOr<Result> WithLog(const Arguments& arguments, InputFiles& files, Header header,
                               absl::StatusOr<Result> (Client::*method)(Header,
                                                                        const Client::LogSource&,
                                                                        const Client::LogWatcher&)
                                   const) {
  ASSIGN_OR_RETURN(const FileOptions options, LogOptions(arguments, files));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  const auto source = [&](LogWriter& writer) {
    return files.ReadTable("LOG", options, [&](Input& text, FileReport& report) {
      return ReadLog(text, options, report, writer);
    });
  };
  auto result = (client.*method)(std::move(header), source, [&](const v1::LogProgress& progress) {
    files.bar().Show(progress.fraction(), progress.phase());
  });
  files.bar().Erase();
  return result;
}

absl::Status Learn(const Arguments& arguments) {
  auto header = Named<v1::LearnGraphRequest::Header>(arguments);
  ASSIGN_OR_RETURN(const uint32_t version, arguments.GraphVersion());
  header.set_base_version(version);
  header.set_net(arguments.Has("--net"));
  header.set_for_threshold(arguments.Has("--for-threshold"));
  header.set_validate_only(arguments.Has("--dry-run"));
  if (arguments.Has("--within")) {
    ASSIGN_OR_RETURN(const absl::Duration within, arguments.Duration("--within"));
    header.set_within_seconds(absl::ToDoubleSeconds(within));
  }
  if (arguments.Has("--half-life")) {
    ASSIGN_OR_RETURN(const absl::Duration half_life, arguments.Duration("--half-life"));
    header.set_half_life_seconds(absl::ToDoubleSeconds(half_life));
  }
  InputFiles files(arguments);
  ASSIGN_OR_RETURN(v1::Graph graph, WithLog(arguments, files, header, &Client::LearnGraph));
  files.AddTo(*graph.mutable_summary());
  return ShowGraph(arguments, graph);
}

absl::Status Backtest(const Arguments& arguments) {
  RETURN_IF_ERROR(arguments.CheckOutput("--output"));
  ASSIGN_OR_RETURN(const auto header, Versioned<v1::BacktestGraphRequest::Header>(arguments));
  InputFiles files(arguments);
  ASSIGN_OR_RETURN(const v1::Backtest backtest,
                   WithLog(arguments, files, header, &Client::BacktestGraph));
  std::ranges::for_each(files.report().notices, Notice);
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
       {"--graph-version", Kind::kInteger, "Default: the latest"},
       {"--campaign-column", Kind::kText, "Its header, or its number from 1", false, true},
       {"--user-column", Kind::kText, "Likewise", false, true},
       {"--time-column", Kind::kText, "Likewise", false, true},
       {"--date-order", Kind::kText, "dmy or mdy, for dates such as 01/02/2024", false, true},
       {"--time-unit", Kind::kText, "d, h, m, s, ms, us or ns, for plain numbers", false, true}});
  AddTextParameters(command);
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
  AddWithLog({"graph backtest",
              "Score a graph's probabilities on other campaigns",
              {"social later.csv -o backtest.html"},
              {{"-o,--output", Kind::kPath, "Also draw the scores, as one HTML file"}},
              Backtest},
             commands);
}

}  // namespace trueseed
