#include "client/readers/tables/layout.h"

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>

#include <algorithm>
#include <array>
#include <map>
#include <span>

#include "client/readers/tables/number.h"
#include "client/readers/tables/row_reader.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

using Cells = std::vector<std::string>;
using Rows = std::span<const SampleRow>;

constexpr size_t kMostTitleRows = 10;
constexpr size_t kUnfound = SIZE_MAX;

size_t Filled(const Cells& cells) { return cells.size() - std::ranges::count(cells, ""); }

size_t UsualWidth(Rows rows) {
  std::map<size_t, int, std::greater<>> counts;
  for (const SampleRow& row : rows.subspan(std::min(kMostTitleRows, rows.size() / 2))) {
    const auto comment = std::ranges::find_if(
        row.fields, [](auto& field) { return IsPlainComment(field, std::nullopt); });
    ++counts[comment - row.fields.begin()];
  }
  return counts.empty() ? 0 : std::ranges::max_element(counts, {}, [](auto& count) {
                                return count.second;
                              })->first;
}

size_t FindByName(const Cells& header, const Column& column) {
  if (!column.chosen.empty()) {
    const auto found = std::ranges::find_if(
        header, [&](auto& cell) { return absl::EqualsIgnoreCase(cell, column.chosen); });
    return found == header.end() ? kUnfound : found - header.begin();
  }
  for (const std::string_view name : column.names) {
    const auto found = std::ranges::find(header, name, Normalized);
    if (found != header.end()) return found - header.begin();
  }
  return kUnfound;
}

bool NamesTheColumns(const Cells& cells, const TableShape& shape) {
  return std::ranges::all_of(shape.columns,
                             [&](const Column& column) {
                               const size_t found = FindByName(cells, column);
                               if (found == kUnfound)
                                 return column.numeric || WholeNumber(column.chosen).has_value();
                               return column.numeric || !shape.is_node ||
                                      !shape.is_node(cells[found]);
                             }) &&
         std::ranges::any_of(shape.columns,
                             [&](auto& column) { return FindByName(cells, column) != kUnfound; });
}

// Words that head a column of ids without saying which, perhaps with "id" after them.
bool IsGenericHeading(const std::string& cell) {
  constexpr std::array kWords = {
      "account",  "actor",     "author",   "character", "child",  "col", "column", "contact",
      "followed", "followee",  "follower", "following", "friend", "id",  "member", "name",
      "neighbor", "neighbour", "node",     "parent",    "person", "user"};
  std::string word = Normalized(cell);
  if (word.size() > 2 && word.ends_with("id")) word.resize(word.size() - 2);
  return std::ranges::find(kWords, word) != kWords.end();
}

// Headings such as node_1 and node_2, above ids that do not follow that pattern.
bool AreNumberedHeadings(std::span<const std::string> cells, Rows later) {
  const std::string first = Normalized(cells.front());
  if (cells.size() != 2 || first.empty() || (first.back() != '1' && first.back() != 'a'))
    return false;
  const std::string stem = first.substr(0, first.size() - 1);
  return IsGenericHeading(stem) &&
         Normalized(cells.back()) == stem + static_cast<char>(first.back() + 1) &&
         std::ranges::none_of(later,
                              [&](auto& row) { return Normalized(row.text).starts_with(stem); });
}

bool IsWord(const std::string& cell) {
  return !cell.empty() && !IsNumber(cell) && cell.find_first_of("#@<>=/\\:") == std::string::npos;
}

bool Recurs(const std::string& cell, const Cells& header, Rows later) {
  return std::ranges::any_of(later, [&](auto& row) {
    return row.fields != header && std::ranges::count(row.fields, cell) > 0;
  });
}

// A header whose words are not known: text above numbers, or words that only ever head columns.
bool LooksLikeHeader(const Cells& cells, Rows later, const TableShape& shape) {
  if (later.empty() || std::ranges::any_of(cells, IsNumber)) return false;
  const size_t ids =
      std::min<size_t>(cells.size(), std::ranges::count(shape.columns, false, &Column::numeric));
  const auto first_ids = std::span(cells).first(ids);
  if (std::ranges::any_of(first_ids, [&](auto& cell) {
        return Recurs(cell, cells, later) || (shape.is_node && shape.is_node(cell));
      })) {
    return false;
  }
  size_t above_numbers = 0;
  for (size_t i = 0; i < cells.size(); ++i) {
    const bool numbers = std::ranges::all_of(
        later, [&](auto& row) { return i < row.fields.size() && IsNumber(row.fields[i]); });
    if (!numbers || !IsWord(cells[i])) continue;
    if (i >= ids) return true;
    ++above_numbers;
  }
  return above_numbers == ids || std::ranges::all_of(first_ids, IsGenericHeading) ||
         AreNumberedHeadings(first_ids, later);
}

// The header's index among the rows.
absl::StatusOr<std::optional<size_t>> FindHeader(Rows rows, const TableShape& shape,
                                                 std::optional<bool> stated) {
  if (stated == false || rows.empty()) return std::nullopt;
  for (size_t i = 0; i < std::min(rows.size(), kMostTitleRows); ++i) {
    const Cells& cells = rows[i].fields;
    if (Filled(cells) >= 2 && std::ranges::all_of(cells, IsNumber)) break;  // the data has begun
    if (!NamesTheColumns(cells, shape)) continue;
    const auto recurs = [&](const Column& column) {
      const size_t found = FindByName(cells, column);
      return found != kUnfound && column.chosen.empty() &&
             Recurs(cells[found], cells, rows.subspan(i + 1));
    };
    if (stated || std::ranges::none_of(shape.columns, recurs)) return i;
    return InvalidArgument(
        "{} could be a header, but its words also appear as ids; give --header or --no-header",
        LineAndText(rows[i].line, rows[i].text));
  }
  // A title has fewer cells than the table, or in a blank-separated file any other number.
  const size_t width = UsualWidth(rows);
  size_t first = 0;
  while (first + 1 < std::min(rows.size(), kMostTitleRows) &&
         (rows[first].fields.size() != width ||
          Filled(rows[first].fields) < std::min<size_t>(2, width))) {
    ++first;
  }
  if (LooksLikeHeader(rows[first].fields, rows.subspan(first + 1), shape)) return first;
  return stated ? std::optional<size_t>(0) : std::nullopt;
}

// SNAP and others put the header in the last comment.
Cells CommentedHeader(const Dialect& dialect, const TableShape& shape, size_t width) {
  if (dialect.preamble.empty()) return {};
  Cells cells = dialect.preamble.back().fields;
  cells[0] = Trimmed(std::string_view(cells[0]).substr(std::min<size_t>(1, cells[0].size())));
  if (cells[0].empty()) cells.erase(cells.begin());
  return cells.size() == width && NamesTheColumns(cells, shape) ? cells : Cells();
}

// Columns that no name finds are taken in order from those that hold anything.
absl::Status Place(const TableShape& shape, Rows data, Layout& layout) {
  for (const Column& column : shape.columns) {
    size_t position = FindByName(layout.header, column);
    if (position == kUnfound && !column.chosen.empty()) {
      position = WholeNumber(column.chosen).value_or(0) - 1;
      if (position == kUnfound) {
        return InvalidArgument(
            "{} is {}, which is neither a header of this file nor a number from 1", column.flag,
            Quoted(column.chosen));
      }
    }
    if (position != kUnfound && std::ranges::count(layout.positions, position) > 0) {
      if (!column.chosen.empty())
        return InvalidArgument("{} names a column that is taken already", column.flag);
      position = kUnfound;
    }
    layout.positions.push_back(position);
    layout.named = layout.named || !column.chosen.empty();
  }
  std::vector<size_t> spare;
  for (size_t i = 0; i < layout.width; ++i) {
    const bool used = std::ranges::any_of(
        data, [&](auto& row) { return i < row.fields.size() && !row.fields[i].empty(); });
    const bool row_labels =
        i < layout.header.size() && layout.header[i].empty();  // as pandas and R write them
    if (used && !row_labels && std::ranges::count(layout.positions, i) == 0) spare.push_back(i);
  }
  size_t beyond = layout.width;
  for (size_t i = 0, taken = 0; i < shape.columns.size(); ++i) {
    if (layout.positions[i] != kUnfound) continue;
    if (shape.columns[i].numeric && !layout.header.empty() && spare.size() > taken + 1) {
      return InvalidArgument(
          "both {} and {} could hold the values; choose with {}",
          Quoted(layout.header[std::min(spare[taken], layout.header.size() - 1)]),
          Quoted(layout.header[std::min(spare[taken + 1], layout.header.size() - 1)]),
          shape.columns[i].flag);
    }
    layout.positions[i] = taken < spare.size() ? spare[taken++] : beyond++;
  }
  return absl::OkStatus();
}

}  // namespace

std::string Normalized(std::string_view header) {
  std::string word;
  for (const char c : header) {
    if (absl::ascii_isalnum(c) || (c & 0x80) != 0) word += absl::ascii_tolower(c);
  }
  return word;
}

absl::StatusOr<Layout> FindLayout(const Dialect& dialect, const TableShape& shape,
                                  const FileOptions& options, FileReport& report) {
  Rows data = dialect.rows;
  Layout layout{.data_after = dialect.hint_line, .width = UsualWidth(data)};
  ASSIGN_OR_RETURN(const std::optional<size_t> header, FindHeader(data, shape, options.header));
  if (header) {
    const SampleRow& row = data[*header];
    if (*header > 0)
      report.Notice(fmt::format("the text above line {} is taken for a title", row.line));
    if (!NamesTheColumns(row.fields, shape)) {
      report.Notice(fmt::format(
          "{} is taken for a header, and its columns in order; --no-header or {} says otherwise",
          LineAndText(row.line, row.text), shape.columns[0].flag));
    }
    layout.header = row.fields;
    layout.data_after = row.line;
    data = data.subspan(*header + 1);
    // Only blanks split a heading of several words, and only R leaves one out above its row labels.
    if (dialect.delimiter == kBlanks && layout.header.size() > layout.width && !data.empty())
      layout.header.clear();
    if (row.text.starts_with('"') && layout.header.size() + 1 == layout.width)
      layout.header.emplace(layout.header.begin());
    if (!layout.header.empty()) layout.width = layout.header.size();
  } else if (options.header != false) {
    layout.header = CommentedHeader(dialect, shape, layout.width);
    // Words above a commented header and a table of numbers are a title.
    const auto numeric = [](const SampleRow& row) { return IsNumber(row.fields[0]); };
    const auto body = std::ranges::find_if(data, numeric);
    if (!layout.header.empty() && body != data.begin() && body != data.end() &&
        std::all_of(body, data.end(), numeric) &&
        std::prev(body)->line < dialect.preamble.back().line) {
      layout.data_after = dialect.preamble.back().line;
      report.Notice(fmt::format("the text above line {} is taken for a title", layout.data_after));
      data = {body, data.end()};
    }
  }
  RETURN_IF_ERROR(Place(shape, data, layout));
  return layout;
}

}  // namespace trueseed
