#include "client/readers/logs/log_table.h"

#include "client/readers/graphs/json.h"
#include "client/readers/logs/time_cell.h"
#include "client/readers/tables/table.h"

namespace trueseed {
namespace {

enum : uint8_t { kCampaign, kUser, kTime };

TableShape LogShape(const FileOptions& options) {
  return {{{"--campaign-column",
            options.campaign_column,
            {"campaign", "campaignid", "campaignname", "cascade", "cascadeid", "item",
             "itemid",   "product",    "productid",    "sku",     "ad",        "adid",
             "story",    "storyid",    "post",         "postid",  "content",   "contentid",
             "topic",    "hashtag",    "url",          "movieid", "videoid"},
            Column::Holds::kLabels},
           {"--user-column",
            options.node_column,
            {"user", "userid", "node", "nodeid", "uid", "username", "customer", "customerid",
             "account", "accountid", "adopter", "memberid"}},
           {"--time-column",
            options.time_column,
            {"time", "timestamp", "datetime", "ts", "eventtime", "createdat", "when", "date", "day",
             "t"},
            Column::Holds::kTimes}}};
}

// A date and its time of day may stand in two columns, or be split by blanks.
template <typename Fields>
std::string_view TimeIn(const Fields& fields, size_t at, bool by_blanks, std::string& joined) {
  if (at >= fields.size()) return "";
  if (at > 0 && IsTimeOfDay(fields[at])) --at;
  if (at + 1 == fields.size() || !IsTimeOfDay(fields[at + 1]) || IsDigits(fields[at]))
    return fields[at];
  joined.assign(fields[at]).append(" ").append(fields[at + 1]);
  for (at += 2; by_blanks && at < fields.size(); ++at) {
    const std::string_view next = fields[at];
    if (next != "AM" && next != "PM" && next != "UTC" && !next.starts_with('+') &&
        !next.starts_with('-'))
      break;
    joined.append(" ").append(next);
  }
  return joined;
}

// The table has seen to the users. A campaign may well be called NA.
bool IsGap(size_t column, std::string_view cell) {
  if (column == kUser || absl::ascii_isdigit(cell[0])) return false;
  return column == kTime ? IsMissing(cell) || cell == "NaT" : IsMissingMark(cell) || cell == "NULL";
}

absl::Status ReadRows(TextTable& table, FileReport& report, LogWriter& writer) {
  const size_t position = table.layout().positions[kTime];
  const bool by_blanks = table.dialect().delimiter == kBlanks;
  TimeReader times(table.options());
  std::string joined;
  for (const SampleRow& row : table.dialect().rows) {
    if (row.line > table.layout().data_after)
      times.Study(TimeIn(row.fields, position, by_blanks, joined));
  }
  uint64_t incomplete = 0;
  const auto add = [&] {
    for (const size_t column : {kCampaign, kUser, kTime}) {
      const std::string_view cell = table.Cell(column);
      if (!cell.empty() && !IsGap(column, cell)) continue;
      if (cell.empty() && !table.options().drop_incomplete) return table.Require(column);
      ++incomplete;
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const int64_t micros,
                     times.Read(TimeIn(table.row().fields(), position, by_blanks, joined)));
    return writer.Add(table.Cell(kCampaign), table.Cell(kUser), micros);
  };
  while (true) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) break;
    if (absl::Status added = add(); !added.ok()) return table.row().Blame(added);
  }
  times.Report(report);
  if (incomplete > 0)
    report.Notice(
        fmt::format("rows with no campaign or no time are dropped ({} in all)", incomplete));
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadLog(Input& text, const FileOptions& options, FileReport& report,
                     LogWriter& writer) {
  const auto read = [&](Input& rows, Dialect dialect, const FileOptions& stated) {
    if (dialect.rows.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const auto table, TextTable::Open(rows, std::move(dialect), LogShape(options),
                                                       stated, report, std::nullopt));
    return ReadRows(*table, report, writer);
  };
  ASSIGN_OR_RETURN(const std::string_view head, text.Peek(1 << 16));
  if (IsJson(head)) return ReadJsonTable(text, options, read);
  ASSIGN_OR_RETURN(Dialect dialect, GuessDialect(text, options, /*one_column=*/false));
  return read(text, std::move(dialect), options);
}

}  // namespace trueseed
