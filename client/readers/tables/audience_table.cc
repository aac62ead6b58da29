#include "client/readers/tables/audience_table.h"

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <fmt/format.h>

#include "client/readers/graphs/json.h"
#include "client/readers/tables/node_tables.h"
#include "client/readers/tables/table.h"
#include "server/base/text.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

// pandas writes a column of whole numbers with gaps as 7.0.
std::string_view WithoutZeroFraction(std::string_view cell) {
  const size_t last = cell.find_last_not_of('0');
  const bool whole =
      last != std::string_view::npos && cell[last] == '.' && IsInteger(cell.substr(0, last));
  return whole ? cell.substr(0, last) : cell;
}

// With no flag: a column that is headed so, or the second of just two if both have no heading.
std::string WeightColumnOf(const Dialect& dialect, const FileOptions& options, bool filtered,
                           FileReport& report) {
  constexpr size_t kRowsAboveData = 10;
  if (!options.weight_column.empty() || dialect.rows.empty()) return options.weight_column;
  for (const SampleRow& row :
       Rows(dialect.rows).first(std::min(kRowsAboveData, dialect.rows.size()))) {
    const size_t found = FindOptional(row.fields, Role::kWeight);
    if (found == kUnfound) continue;
    report.Notice(fmt::format("{} is taken for the users' weights", Quoted(row.fields[found])));
    return row.fields[found];
  }
  const bool pairs = std::ranges::all_of(dialect.rows, [](const SampleRow& row) {
    return row.fields.size() == 2 && IsNumber(row.fields[1]);
  });
  if (!pairs || filtered || !options.node_column.empty() || options.header == true) return "";
  report.Notice("the second column is taken for the users' weights; --node-column says otherwise");
  return "2";
}

absl::Status ReadUserRows(TextTable& table, bool weighted, RowFilter& filter, FileReport& report,
                          const std::function<absl::Status(std::string_view, double)>& take) {
  const size_t first_filter = weighted ? 2 : 1;
  return ForEachRow(table, [&] {
    if (!weighted) RETURN_IF_ERROR(CheckOneNode(table));
    if (!filter.Accepts([&](size_t i) { return table.Cell(first_filter + i); }))
      return absl::OkStatus();
    RETURN_IF_ERROR(table.Require(0));
    ASSIGN_OR_RETURN(const double weight, weighted ? table.Number(1) : 1.0);
    report.Row([&] {
      return "the user " + Quoted(table.Cell(0)) +
             (weighted ? fmt::format(", who weighs {}", weight) : "");
    });
    return weight < 0 ? InvalidArgument("the weight {} is negative; give 0 or more", weight)
                      : take(table.Cell(0), weight);
  });
}

}  // namespace

absl::StatusOr<RowFilter> RowFilter::Parse(const std::vector<std::string>& conditions) {
  RowFilter filter;
  for (const std::string& text : conditions) {
    const size_t equals = text.find('=');
    const bool negated = equals != std::string::npos && equals > 0 && text[equals - 1] == '!';
    const std::string column(
        absl::StripAsciiWhitespace(text.substr(0, negated ? equals - 1 : equals)));
    if (equals == std::string::npos || column.empty())
      return InvalidArgument("--where is {}; write COLUMN=VALUE or COLUMN!=VALUE", Quoted(text));
    filter.columns_[absl::AsciiStrToLower(column)].conditions.push_back(
        {std::string(absl::StripAsciiWhitespace(text.substr(equals + 1))), negated});
  }
  return filter;
}

std::vector<std::string> RowFilter::columns() const {
  std::vector<std::string> names;
  names.reserve(columns_.size());
  for (const auto& [name, column] : columns_) names.push_back(name);
  return names;
}

bool RowFilter::Accepts(const std::function<std::string_view(size_t)>& cell) {
  constexpr size_t kMostSeen = 8;
  bool accepted = true;
  size_t place = 0;
  for (auto& [name, column] : columns_) {
    const std::string_view text = cell(place++);
    if (column.seen.size() < kMostSeen) column.seen.emplace(text);
    bool wanted = std::ranges::all_of(column.conditions, &Condition::negated);
    for (Condition& condition : column.conditions) {
      if (text != condition.value &&
          absl::EqualsIgnoreCase({text.data(), text.size()}, condition.value))
        condition.near = text;
      if (WithoutZeroFraction(text) != WithoutZeroFraction(condition.value)) continue;
      condition.met = wanted = true;
      accepted = accepted && !condition.negated;
    }
    accepted = accepted && wanted;
  }
  return accepted;
}

std::vector<std::string> RowFilter::Misses() const {
  std::vector<std::string> misses;
  for (const auto& [name, column] : columns_) {
    std::vector<std::string> seen;
    std::ranges::transform(column.seen, std::back_inserter(seen), Quoted);
    for (const Condition& condition : column.conditions) {
      if (condition.met && !condition.near.empty())
        misses.push_back(fmt::format("some rows have {}, which does not match {}",
                                     Quoted(condition.near), Quoted(condition.value)));
      if (condition.met || seen.empty()) continue;
      misses.push_back(fmt::format("no row has {} in column {}, which holds values such as {}",
                                   Quoted(condition.value), Quoted(name), fmt::join(seen, ", ")));
    }
  }
  return misses;
}

absl::Status ReadAudience(Input& text, const FileOptions& options, FileReport& report,
                          RowFilter& filter,
                          const std::function<absl::Status(std::string_view, double)>& take) {
  const std::vector<std::string> filtered = filter.columns();
  const auto read = [&](Input& rows, Dialect dialect, const FileOptions& stated) {
    const std::string weights = WeightColumnOf(dialect, options, !filtered.empty(), report);
    TableShape shape = {{ColumnFor(Role::kNode, options.node_column)}};
    if (!weights.empty()) shape.columns.push_back(ColumnFor(Role::kWeight, weights));
    for (const std::string& name : filtered)
      shape.columns.push_back(ColumnFor(Role::kFilter, name));
    ASSIGN_OR_RETURN(const auto table, TextTable::Open(rows, std::move(dialect), shape, stated,
                                                       report, std::nullopt));
    const Layout& layout = table->layout();
    if (layout.header.size() > shape.columns.size() && filtered.empty() &&
        layout.positions[0] < layout.header.size())
      report.Notice(fmt::format("all rows are taken, and only {} is read; --where picks some",
                                Quoted(layout.header[layout.positions[0]])));
    return ReadUserRows(*table, !weights.empty(), filter, report, take);
  };
  return ReadAnyTable(text, options, filtered.empty() && options.weight_column.empty(), read);
}

}  // namespace trueseed
