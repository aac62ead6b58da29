#include "client/cli/commands/commands.h"
#include "client/cli/files/log_files.h"
#include "client/cli/files/output_file.h"
#include "client/cli/pages/lift_page.h"
#include "client/cli/terminal/lift_summary.h"
#include "client/readers/tables/node_tables.h"

namespace trueseed {
namespace {

using Header = v1::MeasureLiftRequest::Header;

absl::StatusOr<v1::LiftReport> MeasureOutside(const Arguments& arguments, InputFiles& files,
                                              Header header) {
  if (!arguments.Has("--arms") || !arguments.Has("LOG"))
    return InvalidArgument("with --plan, give --arms FILE and a file of the adopters");
  header.set_plan(arguments.Text("--plan"));
  ASSIGN_OR_RETURN(const int64_t spent, arguments.Micros("--spent", "--spent-micros"));
  header.set_spent_micros(spent);
  ASSIGN_OR_RETURN(const FileOptions arms, files.Options(/*main_file=*/false));
  RETURN_IF_ERROR(files.ReadTable("--arms", arms, [&](Input& text, FileReport& report) {
    return ReadArms(text, arms, report,
                    [&](std::string_view node, bool seeded, std::string_view block) {
                      v1::MeasureLiftRequest::Member& member = *header.add_members();
                      member.set_node(std::string(node));
                      member.set_seeded(seeded);
                      member.set_block(std::string(block));
                      return absl::OkStatus();
                    });
  }));
  if (header.members().empty()) return InvalidArgument("the file of --arms has no rows");
  ASSIGN_OR_RETURN(FileOptions options, files.Options(/*main_file=*/true));
  if (arguments.Has("--user-column")) options.node_column = arguments.Text("--user-column");
  const auto adopters = [&](LogWriter& writer) {
    return files.ReadTable("LOG", options, [&](Input& text, FileReport& report) {
      return ReadNodeList(text, options, report, {},
                          [&](std::string_view user) { return writer.Add("trial", user, 0); });
    });
  };
  return SendLog(arguments, files, std::move(header), adopters, &Client::MeasureLift);
}

absl::StatusOr<v1::LiftReport> StoredLift(const Arguments& arguments) {
  v1::GetLiftRequest request;
  for (const std::string& round : arguments.List("--round")) request.add_rounds(round);
  request.set_advertiser(arguments.Text("--advertiser"));
  if (arguments.Has("--base-rate")) request.set_base_rate(arguments.Number("--base-rate"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  return client.GetLift(request);
}

absl::StatusOr<v1::LiftReport> LiftReportOf(const Arguments& arguments, InputFiles& files) {
  const bool outside = arguments.Has("--plan");
  if (outside == arguments.Has("--round"))
    return InvalidArgument("give --round, or --plan and --arms");
  for (const char* flag : {"--arms", "--spent", "--spent-micros"}) {
    if (!outside && arguments.Has(flag))
      return InvalidArgument("{} goes with --plan, not --round", flag);
  }
  if (!outside && !arguments.Has("LOG")) return StoredLift(arguments);
  if (arguments.Has("--advertiser") || arguments.Has("--base-rate") ||
      arguments.List("--round").size() > 1) {
    return InvalidArgument(
        "a log is for one whole trial; afterwards, leave it out to use --advertiser or "
        "--base-rate, "
        "or to pool several rounds");
  }
  Header header;
  header.set_request_id(arguments.Text("--request-id"));
  header.set_validate_only(arguments.Has("--dry-run"));
  files.UsersAreIn(outside ? GraphOfPlan(arguments.Text("--plan"))
                           : GraphOfRound(arguments.Text("--round")));
  if (outside) return MeasureOutside(arguments, files, std::move(header));
  header.set_round(arguments.Text("--round"));
  ASSIGN_OR_RETURN(const auto log, LogSourceOf(files, /*lengths_of_time_matter=*/true));
  return SendLog(arguments, files, std::move(header), log, &Client::MeasureLift);
}

absl::Status ShowLift(const Arguments& arguments) {
  RETURN_IF_ERROR(arguments.CheckOutput("--output"));
  InputFiles files(arguments);
  ASSIGN_OR_RETURN(const v1::LiftReport report, LiftReportOf(arguments, files));
  files.Tell();
  PrintWarnings(report.warnings());
  const std::string path = arguments.Text("--output");
  if (!path.empty()) RETURN_IF_ERROR(WriteOutputFile(path, LiftPage(report)));
  if (path == "-") return absl::OkStatus();
  if (!arguments.Has("--plan")) return arguments.Show(report, [&] { PrintLift(report); });
  v1::Lift only = report.results(0);
  only.mutable_warnings()->MergeFrom(report.warnings());
  return arguments.Show(only, [&] { PrintLift(report); });
}

}  // namespace

void AddLiftCommands(Commands& commands) {
  commands.push_back(
      {"lift",
       "Measure what seeding added, from a round with a stagger or a trial of your own",
       {"--round w12 purchases.csv -o lift.html", "--round w11 --round w12",
        "--plan launch --arms arms.csv adopters.csv"},
       {{"LOG", Kind::kPaths,
         "With --round: rows `campaign,user,time`, with advertisers' names as campaigns. With "
         "--plan: the adopters, one a row"},
        {"--round", Kind::kList,
         "With no log, shows its stored figures, or what its trial could detect. Repeat it to "
         "pool"},
        {"--advertiser", Kind::kText, "With no log: only this one"},
        {"--base-rate", Kind::kNumber,
         "With no log: the share of users that will adopt anyway (default 0.02)"},
        {"--plan", Kind::kText, "For a trial of your own: its graph, model and audience"},
        {"--arms", Kind::kPath, "Rows `node,arm,block`, with the arms seeded and held"},
        {"--spent", Kind::kText, "What that trial's seeded arm cost, such as 1200.50"},
        {"--spent-micros", Kind::kUnsigned, "The same in millionths"},
        {"--dry-run", Kind::kFlag, "Do not keep the figures with the round"},
        {"-o,--output", Kind::kPath, "Also draw them, as one HTML file"}},
       ShowLift});
  AddLogParameters(commands.back());
}

}  // namespace trueseed
