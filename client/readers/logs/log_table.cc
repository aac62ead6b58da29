#include "client/readers/logs/log_table.h"

#include "client/readers/graphs/json.h"
#include "client/readers/logs/cascade_lines.h"
#include "client/readers/tables/table.h"
#include "server/base/text.h"
#include "server/tables/spelling_watch.h"
#include "server/tables/time_cell.h"

namespace trueseed {
namespace {

enum : uint8_t { kCampaign, kUser, kTime };

absl::Status ReadRows(TextTable& table, FileReport& report, LogWriter& writer) {
  const FileOptions& options = table.options();
  const size_t position = table.layout().positions[kTime];
  const bool by_blanks = table.dialect().delimiter == kBlanks;
  std::string joined;
  Cells sample;
  for (const SampleRow& row : table.dialect().rows) {
    if (row.line > table.layout().data_after)
      sample.emplace_back(TimeIn(row.fields, position, by_blanks, joined));
  }
  TimeReader times(options, sample);
  SpellingWatch spellings("campaigns", report);
  const auto add = [&] {
    const std::string_view campaign = table.Cell(kCampaign);
    const std::string_view user = table.Cell(kUser);
    const bool total = table.Cell(kTime).empty() && IsTotal(campaign);
    if (total || IsNoLabel(campaign, options)) {
      table.Drop(total ? "" : "campaign");
      return absl::OkStatus();
    }
    for (const size_t column : {kCampaign, kUser, kTime}) {
      if (table.Cell(column).empty() && !options.drop_incomplete) return table.Require(column);
    }
    ASSIGN_OR_RETURN(const std::optional<int64_t> micros,
                     times.Read(TimeIn(table.row().fields(), position, by_blanks, joined)));
    spellings.See(campaign);
    if (micros) return AddAdoption(campaign, user, *micros, report, writer);
    table.Drop("time");
    return absl::OkStatus();
  };
  while (true) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return times.Finish(report);
    if (absl::Status added = add(); !added.ok()) return table.row().Blame(added);
  }
}

}  // namespace

absl::Status AddAdoption(std::string_view campaign, std::string_view user, int64_t micros,
                         FileReport& report, LogWriter& writer) {
  report.Row([&] {
    return fmt::format("{} adopted {} at {}", Quoted(user), Quoted(campaign), TimeText(micros));
  });
  return writer.Add(campaign, user, micros);
}

absl::Status ReadLog(Input& text, const FileOptions& options, FileReport& report,
                     LogWriter& writer) {
  ASSIGN_OR_RETURN(const bool by_lines, ReadIfCascadeLines(text, options, report, writer));
  if (by_lines) return absl::OkStatus();
  const TableShape shape = {{ColumnFor(Role::kCampaign, options.campaign_column),
                             ColumnFor(Role::kAdopter, options.node_column),
                             ColumnFor(Role::kTime, options.time_column)}};
  const auto read = [&](Input& rows, Dialect dialect, const FileOptions& stated) {
    ASSIGN_OR_RETURN(const auto table, TextTable::Open(rows, std::move(dialect), shape, stated,
                                                       report, std::nullopt));
    return ReadRows(*table, report, writer);
  };
  return ReadAnyTable(text, options, /*one_column=*/false, read);
}

}  // namespace trueseed
