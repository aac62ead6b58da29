#include <absl/time/civil_time.h>
#include <google/protobuf/util/time_util.h>

#include "client/cli/commands.h"
#include "client/cli/output_file.h"
#include "client/cli/terminal.h"
#include "client/readers/tables/csv_cell.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

// A month or a day in UTC, or a moment. As the `end` of a period, it takes all of that month or
// day.
absl::StatusOr<google::protobuf::Timestamp> PeriodEdge(const Arguments& arguments,
                                                       const std::string& flag, bool end) {
  const std::string text = arguments.Text(flag);
  const auto in_utc = [&](auto civil) {
    return google::protobuf::util::TimeUtil::SecondsToTimestamp(
        absl::CivilSecond(civil + (end ? 1 : 0)) - absl::CivilSecond());
  };
  if (absl::CivilMonth month; text.size() == 7 && absl::ParseCivilTime(text, &month))
    return in_utc(month);
  if (absl::CivilDay day; text.size() == 10 && absl::ParseCivilTime(text, &day)) return in_utc(day);
  if (google::protobuf::Timestamp time; google::protobuf::util::TimeUtil::FromString(text, &time))
    return time;
  return InvalidArgument(
      "{} is {}; give a month, a day or a time, as in 2031-05, 2031-05-01 or 2031-05-01T12:00:00Z",
      flag, Quoted(text));
}

absl::StatusOr<v1::GetStatementRequest> StatementRequest(const Arguments& arguments) {
  v1::GetStatementRequest request;
  request.set_advertiser(arguments.Text("--advertiser"));
  if (arguments.Has("--period") && (arguments.Has("--from") || arguments.Has("--to")))
    return InvalidArgument("give --period, or --from and --to");
  for (const bool end : {false, true}) {
    const char* flag = arguments.Has("--period") ? "--period" : end ? "--to" : "--from";
    if (!arguments.Has(flag)) continue;
    ASSIGN_OR_RETURN(*(end ? request.mutable_end_time() : request.mutable_start_time()),
                     PeriodEdge(arguments, flag, end));
  }
  return request;
}

absl::Status AddPeriodTotals(const std::string& by, v1::Statement& statement) {
  const char* format = by == "month"  ? "%Y-%m"
                       : by == "week" ? "%G-W%V"
                       : by == "day"  ? "%Y-%m-%d"
                                      : "";
  if (!by.empty() && *format == '\0')
    return InvalidArgument("--by is {}; give day, week or month", Quoted(by));
  v1::Statement::Total* total = nullptr;
  for (const v1::StatementLine& line : statement.lines()) {
    const std::string period = absl::FormatTime(
        format, absl::FromUnixSeconds(line.close_time().seconds()), absl::UTCTimeZone());
    if (total == nullptr || total->advertiser() != line.advertiser() || total->period() != period) {
      total = statement.add_totals();
      total->set_advertiser(line.advertiser());
      total->set_period(period);
    }
    if (line.spent_micros() > INT64_MAX - total->spent_micros())
      return InvalidArgument("the total of {} overflows; ask for a shorter period",
                             Quoted(line.advertiser()));
    total->set_round_count(total->round_count() + 1);
    total->set_seed_count(total->seed_count() + line.seed_count());
    total->set_spent_micros(total->spent_micros() + line.spent_micros());
  }
  return absl::OkStatus();
}

std::string StatementCsv(const v1::Statement& statement) {
  std::string csv =
      "advertiser,round,close_time,seed_count,price_micros,spent_micros,spent,reach,reach_margin\n";
  for (const v1::StatementLine& line : statement.lines()) {
    csv += fmt::format(
        "{},{},{},{},{},{},{},{}\n", CsvCell(line.advertiser()), CsvCell(line.round()),
        Time(line.close_time()), line.seed_count(), line.price_micros(), line.spent_micros(),
        Money(line.spent_micros()),
        line.reach_pending() ? "," : fmt::format("{},{}", line.reach(), line.reach_margin()));
  }
  return csv;
}

void PrintStatement(const v1::Statement& statement) {
  std::vector<TableRow> rows = {{"ADVERTISER", "ROUND", "CLOSED", "SEEDS", "SPENT", "REACH"}};
  auto line = statement.lines().begin();
  for (const v1::Statement::Total& total : statement.totals()) {
    for (uint32_t i = 0; i < total.round_count(); ++i, ++line) {
      rows.push_back({line->advertiser(), line->round(), Time(line->close_time()),
                      Count(line->seed_count()), Money(line->spent_micros()),
                      line->reach_pending() ? "pending" : Amount(line->reach())});
    }
    rows.push_back({total.advertiser(), "(total)", total.period(), Count(total.seed_count()),
                    Money(total.spent_micros())});
  }
  PrintTable("lllrrr", rows);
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
