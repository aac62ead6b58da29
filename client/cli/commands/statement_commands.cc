#include "client/cli/billing/periods.h"
#include "client/cli/billing/statement_csv.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/output_file.h"
#include "client/cli/terminal/statement_summary.h"

namespace trueseed {
namespace {

absl::StatusOr<v1::GetStatementRequest> StatementRequest(const Arguments& arguments) {
  v1::GetStatementRequest request;
  request.set_advertiser(arguments.Text("--advertiser"));
  if (arguments.Has("--period") && (arguments.Has("--from") || arguments.Has("--to")))
    return InvalidArgument("give --period, or --from and --to");
  for (const bool end : {false, true}) {
    const char* flag = arguments.Has("--period") ? "--period" : end ? "--to" : "--from";
    if (!arguments.Has(flag)) continue;
    ASSIGN_OR_RETURN(*(end ? request.mutable_end_time() : request.mutable_start_time()),
                     PeriodEdge(flag, arguments.Text(flag), end));
  }
  return request;
}

absl::Status GetStatement(const Arguments& arguments) {
  RETURN_IF_ERROR(arguments.CheckOutput("--csv"));
  ASSIGN_OR_RETURN(const auto request, StatementRequest(arguments));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(v1::Statement statement, ListAll(client, &Client::GetStatement, request));
  RETURN_IF_ERROR(AddPeriodTotals(arguments.Text("--by"), statement));
  const std::string path = arguments.Text("--csv");
  if (!path.empty()) RETURN_IF_ERROR(WriteOutputFile(path, StatementCsv(statement)));
  return path == "-" ? absl::OkStatus()
                     : arguments.Show(statement, [&] { PrintStatement(statement); });
}

}  // namespace

void AddStatementCommands(Commands& commands) {
  commands.push_back({"statement",
                      "Show what was bought and spent; an advertiser gets only its own",
                      {"--period 2031-05 --csv may.csv", "--advertiser acme --by month"},
                      {{"--advertiser", Kind::kText, "Default: all that you may see"},
                       {"--period", Kind::kText, "One month or day, in UTC"},
                       {"--from", Kind::kText, "The first month, day or moment"},
                       {"--to", Kind::kText, "The last month or day, or the moment after"},
                       {"--by", Kind::kText, "Add up by day, week or month"},
                       {"--csv", Kind::kPath, "Write the lines to this file, or - for the output"}},
                      GetStatement});
}

}  // namespace trueseed
