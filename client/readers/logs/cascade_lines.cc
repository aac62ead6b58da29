#include "client/readers/logs/cascade_lines.h"

#include <absl/strings/str_split.h>

#include <set>

#include "client/readers/logs/log_table.h"
#include "client/readers/tables/dialect.h"
#include "client/readers/tables/row_reader.h"
#include "server/tables/id_mender.h"
#include "server/tables/number.h"
#include "server/tables/time_cell.h"

namespace trueseed {
namespace {

struct CascadeLine {
  std::string_view name;  // empty if it has none
  std::vector<std::string_view> users;
  std::vector<std::string_view> times;
};

std::vector<std::string_view> TokensOf(std::string_view line, const char* marks) {
  std::vector<std::string_view> tokens;
  for (const absl::string_view token : absl::StrSplit(absl::string_view(line.data(), line.size()),
                                                      absl::ByAnyChar(marks), absl::SkipEmpty()))
    tokens.emplace_back(token.data(), token.size());
  return tokens;
}

// Each user is joined to its time by a comma or a colon.
std::optional<CascadeLine> AsPairs(std::string_view line) {
  CascadeLine cascade;
  for (const std::string_view token : TokensOf(line, " \t;|")) {
    const size_t mark = token.find(token.find(',') == std::string_view::npos ? ':' : ',');
    const std::string_view time = mark == std::string_view::npos ? "" : token.substr(mark + 1);
    if (time.empty() && cascade.users.empty() && cascade.name.empty()) {
      cascade.name = token.substr(0, mark);
      continue;
    }
    if (mark == 0 || time.find(',') != std::string_view::npos ||
        !(IsNumber(time) || ReadsAsDate(time)))
      return std::nullopt;
    cascade.users.push_back(token.substr(0, mark));
    cascade.times.push_back(time);
  }
  return cascade.users.empty() ? std::nullopt : std::optional(cascade);
}

// Users and times take turns, and the times never fall.
std::optional<CascadeLine> AsTurns(std::string_view line) {
  const std::vector<std::string_view> tokens = TokensOf(line, " \t;,");
  CascadeLine cascade = {tokens.size() % 2 == 1 ? tokens[0] : ""};
  double latest = 0;
  for (size_t i = tokens.size() % 2; i < tokens.size(); i += 2) {
    const double time = ReadNumber(tokens[i + 1], '.').value_or(-1);
    if (time < std::exchange(latest, time)) return std::nullopt;
    cascade.users.push_back(tokens[i]);
    cascade.times.push_back(tokens[i + 1]);
  }
  return cascade.users.empty() ? std::nullopt : std::optional(cascade);
}

using CascadeForm = std::optional<CascadeLine> (*)(std::string_view);

// The sample's lines, if all have this form and no table would look so.
std::vector<CascadeLine> SampleAs(CascadeForm form, Rows rows) {
  std::vector<CascadeLine> lines;
  std::set<size_t> lengths;
  for (const SampleRow& row : rows) {
    std::optional<CascadeLine> line = form(row.text);
    if (!line || (!lines.empty() && line->name.empty() != lines[0].name.empty())) return {};
    lengths.insert(line->users.size());
    lines.push_back(*std::move(line));
  }
  const size_t longest = lines.empty() ? 0 : *lengths.rbegin();
  const bool clock = longest > 0 && lines[0].times[0].size() >= 10 && IsDigits(lines[0].times[0]);
  const bool ragged = lengths.size() > 1;
  const bool telling = form == AsPairs ? longest > 2 || (longest == 2 && (ragged || clock))
                                       : longest > 2 && (ragged || clock);
  return telling ? lines : std::vector<CascadeLine>();
}

class CascadeReader {
 public:
  CascadeReader(const std::vector<std::string_view>& users, const Cells& times,
                const FileOptions& options, FileReport& report, LogWriter& writer)
      : users_(users, IdMender::Table::kEdges, options, {}, report),
        times_(options, times),
        report_(report),
        writer_(writer) {}

  absl::Status Add(const std::optional<CascadeLine>& line) {
    if (!line)
      return InvalidArgument("it is not a list of users and times, as the lines above are");
    // The count of rows keeps apart the lines of different files.
    const std::string name = line->name.empty()
                                 ? fmt::format("cascade at row {}", writer_.rows() + 1)
                                 : std::string(line->name);
    for (size_t i = 0; i < line->users.size(); ++i) {
      std::string_view user = line->users[i];
      ASSIGN_OR_RETURN(const IdMender::Verdict verdict, users_.Mend(user, room_));
      ASSIGN_OR_RETURN(const std::optional<int64_t> micros, times_.Read(line->times[i]));
      if (micros && verdict == IdMender::Verdict::kUser) {
        RETURN_IF_ERROR(AddAdoption(name, user, *micros, report_, writer_));
      } else {
        ++dropped_;
      }
    }
    return absl::OkStatus();
  }

  absl::Status Finish() {
    if (dropped_ > 0)
      report_.Notice(
          fmt::format("adoptions with a missing user or time are dropped ({} in all)", dropped_));
    return times_.Finish(report_);
  }

 private:
  IdMender users_;
  TimeReader times_;
  FileReport& report_;
  LogWriter& writer_;
  std::string room_;
  uint64_t dropped_ = 0;
};

}  // namespace

absl::StatusOr<bool> ReadIfCascadeLines(Input& text, const FileOptions& options, FileReport& report,
                                        LogWriter& writer) {
  if (options.header == true ||
      !(options.campaign_column + options.node_column + options.time_column).empty())
    return false;
  FileOptions unsplit = options;
  unsplit.delimiter = kWholeLine;
  ASSIGN_OR_RETURN(const Dialect dialect, GuessDialect(text, unsplit, /*one_column=*/true));
  const CascadeForm form = SampleAs(AsPairs, dialect.rows).empty() ? AsTurns : AsPairs;
  std::vector<std::string_view> users;
  Cells times;
  for (const CascadeLine& line : SampleAs(form, dialect.rows)) {
    users.insert(users.end(), line.users.begin(), line.users.end());
    times.insert(times.end(), line.times.begin(), line.times.end());
  }
  if (users.empty()) return false;
  report.Detect("a cascade on each line");
  report.Reading(
      "each line is one campaign, with its users and their times; --user-column says otherwise");
  CascadeReader cascades(users, times, options, report, writer);
  RowReader lines(text, kWholeLine);
  while (true) {
    ASSIGN_OR_RETURN(const bool more, lines.Next());
    if (!more) break;
    if (!IsPlainComment(lines.text(), options.comments))
      RETURN_IF_ERROR(lines.Blame(cascades.Add(form(lines.text()))));
  }
  RETURN_IF_ERROR(cascades.Finish());
  return true;
}

}  // namespace trueseed
