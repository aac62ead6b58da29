#include <absl/strings/ascii.h>

#include "client/cli/billing/periods.h"
#include "client/cli/billing/statement_csv.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/output_file.h"
#include "client/cli/pages/statement_page.h"
#include "client/cli/terminal/statement_summary.h"
#include "server/base/currency.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

template <typename Request>
absl::StatusOr<Request> ForPeriod(const Arguments& arguments) {
  Request request;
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
  int on_output = 0;
  for (const char* flag : {"--csv", "--adjustments-csv", "--output"}) {
    RETURN_IF_ERROR(arguments.CheckOutput(flag));
    on_output += static_cast<int>(arguments.Text(flag) == "-");
  }
  if (on_output > 1) return InvalidArgument("only one file can go to the output");
  ASSIGN_OR_RETURN(auto request, ForPeriod<v1::GetStatementRequest>(arguments));
  request.set_advertiser(arguments.Text("--advertiser"));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(v1::Statement statement, ListAll(client, &Client::GetStatement, request));
  ASSIGN_OR_RETURN(const auto parts, StatementParts(arguments.Text("--by"), statement));
  for (const StatementPart& part : parts) *statement.add_totals() = part.total;
  if (arguments.Has("--csv"))
    RETURN_IF_ERROR(WriteOutputFile(arguments.Text("--csv"), StatementCsv(statement)));
  if (arguments.Has("--adjustments-csv")) {
    RETURN_IF_ERROR(
        WriteOutputFile(arguments.Text("--adjustments-csv"), AdjustmentsCsv(statement)));
  } else if (arguments.Has("--csv") && !statement.adjustments().empty()) {
    Notice("the period has adjustments too, which change what is due; add --adjustments-csv");
  }
  if (arguments.Has("--output")) {
    RETURN_IF_ERROR(WriteOutputFile(arguments.Text("--output"), StatementPage(request, parts)));
    if (!parts.empty() && parts.front().total.advertiser() != parts.back().total.advertiser())
      Notice("the page shows every advertiser; for one that you can send, add --advertiser");
  }
  if (on_output > 0) return absl::OkStatus();
  return arguments.Show(statement, [&] { PrintStatement(parts); });
}

absl::Status ListPayouts(const Arguments& arguments) {
  RETURN_IF_ERROR(arguments.CheckOutput("--csv"));
  const std::string currency = absl::AsciiStrToUpper(arguments.Text("--currency"));
  if (!currency.empty() && !IsCurrencyCode(currency))
    return InvalidArgument("--currency is {}; give a code such as USD", Quoted(currency));
  ASSIGN_OR_RETURN(const auto request, ForPeriod<v1::ListPayoutsRequest>(arguments));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(auto payouts, ListAll(client, &Client::ListPayouts, request));
  auto& lines = *payouts.mutable_lines();
  lines.erase(std::remove_if(lines.begin(), lines.end(),
                             [&](const v1::Payout& line) {
                               return !currency.empty() && line.currency() != currency;
                             }),
              lines.end());
  RETURN_IF_ERROR(NetPayouts(payouts));
  const std::string path = arguments.Text("--csv");
  if (!path.empty()) RETURN_IF_ERROR(WriteOutputFile(path, PayoutsCsv(payouts)));
  return path == "-" ? absl::OkStatus() : arguments.Show(payouts, [&] { PrintPayouts(payouts); });
}

}  // namespace

void AddStatementCommands(Commands& commands) {
  const Parameter period = {"--period", Kind::kText, "One month or day, in UTC"};
  const Parameter from = {"--from", Kind::kText, "The first month, day or moment"};
  const Parameter to = {"--to", Kind::kText, "The last month or day, or the moment after"};
  const Parameter csv = {"--csv", Kind::kPath, "Write the lines to this file, or - for the output"};
  commands.push_back(
      {"statement",
       "Show what was bought, what was adjusted and what is due; an advertiser gets only its own",
       {"--period 2031-05 --csv may.csv", "--advertiser acme --by month -o acme.html"},
       {{"--advertiser", Kind::kText, "Default: all that you may see"},
        period,
        from,
        to,
        {"--by", Kind::kText, "Add up by day, week or month"},
        csv,
        {"--adjustments-csv", Kind::kPath, "Write the adjustments to this file"},
        {"-o,--output", Kind::kPath, "Write a page that can be sent to the advertiser"}},
       GetStatement});
  commands.push_back({"payouts",
                      "Show what each seed has earned by delivering, and the commission",
                      {"--period 2031-05 --csv creators.csv"},
                      {period, from, to, {"--currency", Kind::kText, "Only this one"}, csv},
                      ListPayouts});
}

}  // namespace trueseed
