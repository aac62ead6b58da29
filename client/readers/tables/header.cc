#include "client/readers/tables/header.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <map>

#include "client/readers/tables/row_reader.h"
#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/money_cell.h"
#include "server/tables/number.h"
#include "server/tables/time_forms.h"

namespace trueseed {
namespace {

constexpr size_t kMostTitleRows = 10;
constexpr size_t kEnoughRows = 6;  // to say what the cells of a column are like

size_t Filled(std::span<const std::string> cells) {
  return cells.size() - std::ranges::count(cells, "");
}

bool IsWord(const std::string& cell) {
  return !cell.empty() && !IsNumber(cell) && !IsMissing(cell) && !IsDate(cell) &&
         cell.find_first_of("#@<>=/\\") == std::string::npos;
}

// As user-4f3a9 has, and user2 has not.
bool HasManyDigits(const std::string& cell) {
  return std::ranges::count_if(cell, absl::ascii_isdigit) > 2;
}

bool Recurs(const std::string& cell, const Cells& header, Rows later) {
  return !cell.empty() && std::ranges::any_of(later, [&](auto& row) {
    return row.fields != header && std::ranges::count(row.fields, cell) > 0;
  });
}

// Whether any of the first two cells below starts as `cell` does, but for its number or letter.
bool HasSiblings(const std::string& cell, const Cells& header, Rows later) {
  const auto stem_of = [](const std::string& text) {
    std::vector<std::string> words = Words(text);
    const bool numbered = words.size() > 1 && (words.back().size() == 1 || IsDigits(words.back()));
    words.resize(numbered ? words.size() - 1 : 0);
    return words;
  };
  const std::vector<std::string> stem = stem_of(cell);
  return !stem.empty() && std::ranges::any_of(later, [&](const SampleRow& row) {
    const auto ids = std::span(row.fields).first(std::min<size_t>(2, row.fields.size()));
    return row.fields != header &&
           std::ranges::any_of(ids, [&](auto& id) { return !IsDigits(id) && stem_of(id) == stem; });
  });
}

// V1 and V2, _c0 and _c1, or Vertex 1 and Vertex 2.
bool AreNumbered(std::span<const std::string> cells) {
  if (cells.size() < 2) return false;
  std::string next = Normalized(cells[0]);
  if (next.size() < 2 || (next.back() != '0' && next.back() != '1') ||
      absl::ascii_isdigit(next[next.size() - 2]))
    return false;
  ++next.back();
  return Normalized(cells[1]) == next;
}

// pandas numbers its columns from 0 when they have no names, after an empty cell for its index.
bool ArePandasNumbers(const Cells& cells, std::span<const ColumnProfile> columns,
                      const TableShape& shape) {
  const size_t index = cells[0].empty() && columns[0].filled > 0 ? 1 : 0;
  bool unlike = index == 1 || (shape.is_node && !shape.is_node("0"));
  for (size_t i = index; i < cells.size(); ++i) {
    if (cells[i] != std::to_string(i - index)) return false;
    const ColumnProfile& column = columns[i];
    unlike = unlike || (column.filled > 1 && column.integers + column.fractions == 0) ||
             (i > 1 && column.filled >= kEnoughRows && column.fractions == column.filled);
  }
  return unlike && cells.size() > index;
}

// Totals, guards and the like may stand among them.
bool HeadsNumberedUsers(const std::string& cell, const ColumnProfile& column) {
  return TopicOf(cell) == Topic::kUser && std::ranges::none_of(cell, absl::ascii_isdigit) &&
         2 * std::ranges::count_if(column.values, HasManyDigits) > std::ssize(column.values);
}

// Each row of a log has a time, and each row of costs an amount.
bool LacksItsFigure(const Cells& cells, const TableShape& shape) {
  const auto could_be_figure = [](const std::string& cell) {
    return (!cell.empty() && absl::ascii_isdigit(cell[0])) || IsNumber(cell) || IsMissing(cell) ||
           ReadsAsDate(cell) || ShowsCurrency(cell);
  };
  return std::ranges::any_of(
             shape.columns,
             [](auto& each) { return each.role == Role::kTime || each.role == Role::kCost; }) &&
         Filled(cells) >= shape.columns.size() && std::ranges::none_of(cells, could_be_figure);
}

// A header whose words do not name the columns: words above numbers or dates, or words that only
// ever head columns.
bool LooksLikeHeader(const Cells& cells, Rows later, const TableShape& shape) {
  if (later.empty()) {
    return std::ranges::all_of(cells, [](auto& cell) {
      return TopicOf(cell) != Topic::kUnknown && !HasOtherWord(cell) &&
             Words(cell).back().size() > 1 && !IsDigits(Words(cell).back());
    });
  }
  const std::vector<ColumnProfile> columns = Profile(later, cells.size());
  if (ArePandasNumbers(cells, columns, shape)) return true;
  if (std::ranges::any_of(cells, IsNumber) || std::ranges::any_of(cells, IsDate)) return false;
  const size_t skipped = cells.size() > 1 && cells[0].empty() ? 1 : 0;
  const size_t ids = std::min<size_t>(cells.size() - skipped,
                                      std::ranges::count(shape.columns, false, &Column::numeric));
  const auto first_ids = std::span(cells).subspan(skipped, ids);
  if (std::ranges::any_of(first_ids, [&](auto& cell) {
        return Recurs(cell, cells, later) || (shape.is_node && shape.is_node(cell));
      })) {
    return false;
  }
  if (LacksItsFigure(cells, shape)) return true;
  if (skipped == 1 && columns[0].is_unique() && columns[0].filled == later.size()) return true;
  size_t above_numbers = 0;
  for (size_t i = 0; i < cells.size(); ++i) {
    const ColumnProfile& column = columns[i];
    if (!IsWord(cells[i]) || column.filled == 0) continue;
    if (column.dates == column.filled) return true;
    if (!shape.has_edges() && cells.size() > ids && HeadsNumberedUsers(cells[i], column))
      return true;
    if (column.integers + column.fractions < column.filled) continue;
    if (i >= skipped + ids || (cells.size() > ids && column.filled > 1)) return true;
    ++above_numbers;
  }
  if (above_numbers == ids) return true;
  const bool heading_words = std::ranges::any_of(first_ids, HasHeadingWord) &&
                             std::ranges::none_of(first_ids, HasOtherWord) &&
                             std::ranges::none_of(first_ids, HasManyDigits);
  return (heading_words || AreNumbered(first_ids)) &&
         std::ranges::none_of(first_ids,
                              [&](auto& cell) { return HasSiblings(cell, cells, later); });
}

// A title has fewer cells than the table, or in a blank-separated file any other number. NodeXL's
// starts above a later column.
size_t RowsOfTitle(Rows rows, size_t width) {
  const auto leading = [](const SampleRow& row) {
    return Filled(std::span(row.fields).first(std::min<size_t>(2, row.fields.size())));
  };
  size_t first = 0;
  for (; first + 1 < std::min(rows.size(), kMostTitleRows); ++first) {
    const Cells& cells = rows[first].fields;
    const bool fits = cells.size() == width && Filled(cells) >= std::min<size_t>(2, width);
    if (fits && (leading(rows[first]) > 0 || leading(rows[first + 1]) == 0)) break;
    const bool above_labels = cells.size() == width && width == 2 && cells[0].empty();
    if (above_labels && Filled(rows[first + 1].fields) == width) break;
  }
  return first;
}

// The kinds of character in it: capitals, small letters, digits and each mark.
std::string StyleOf(const std::string& cell) {
  std::string style;
  for (const char c : cell) {
    const char kind = absl::ascii_isupper(c)                      ? 'A'
                      : absl::ascii_islower(c) || (c & 0x80) != 0 ? 'a'
                      : absl::ascii_isdigit(c)                    ? '0'
                                                                  : c;
    if (style.find(kind) == std::string::npos) style += kind;
  }
  std::ranges::sort(style);
  return style;
}

bool DiffersInStyle(const std::string& cell, const ColumnProfile& column) {
  const std::string style = StyleOf(cell);
  const bool odd_length = column.shortest == column.longest ? cell.size() != column.shortest
                                                            : 2 * cell.size() < column.shortest ||
                                                                  cell.size() > 2 * column.longest;
  return odd_length ||
         std::ranges::none_of(column.values, [&](auto& value) { return StyleOf(value) == style; });
}

}  // namespace

size_t UsualWidth(Rows rows) {
  std::map<size_t, int, std::greater<>> counts;
  for (const SampleRow& row : rows.subspan(std::min(kMostTitleRows, rows.size() / 2))) {
    const auto comment = std::ranges::find_if(
        row.fields, [](auto& field) { return IsPlainComment(field, std::nullopt); });
    ++counts[comment - row.fields.begin()];
  }
  const auto count_of = [](auto& entry) { return entry.second; };
  return counts.empty() ? 0 : std::ranges::max_element(counts, {}, count_of)->first;
}

bool NamesTheColumns(const Cells& cells, const TableShape& shape) {
  const auto found = [&](const Column& column) { return FindByName(cells, column) != kUnfound; };
  const bool flag_found = std::ranges::any_of(shape.columns, [&](const Column& column) {
    return !column.chosen.empty() && !column.position && found(column);
  });
  return std::ranges::any_of(shape.columns, found) &&
         std::ranges::all_of(shape.columns, [&](const Column& column) {
           if (!found(column))
             return column.numeric() || (flag_found && (column.position || column.chosen.empty()));
           return column.numeric() || !column.chosen.empty() || !shape.is_node ||
                  !shape.is_node(cells[FindByName(cells, column)]);
         });
}

absl::StatusOr<std::optional<size_t>> FindHeader(const Dialect& dialect, const TableShape& shape,
                                                 std::optional<bool> stated) {
  const Rows rows = dialect.rows;
  if (stated == false || rows.empty()) return std::nullopt;
  for (size_t i = 0; i < std::min(rows.size(), kMostTitleRows); ++i) {
    const Cells& cells = rows[i].fields;
    const bool data = Filled(cells) >= 2 && std::ranges::all_of(cells, IsNumber);
    if (data && i > 0) break;
    if (!NamesTheColumns(cells, shape)) {
      if (data) break;
      continue;
    }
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
  const size_t width = UsualWidth(rows);
  const size_t first = RowsOfTitle(rows, width);
  const Cells& cells = rows[first].fields;
  if (LooksLikeHeader(cells, rows.subspan(first + 1), shape) ||
      (rows[first].line == dialect.underlined && !std::ranges::all_of(cells, IsInteger)))
    return first;
  const bool above_labels = first > 0 && rows[first - 1].fields.size() + 1 == width &&
                            std::ranges::none_of(rows[first - 1].fields, IsNumber) &&
                            (rows[first - 1].text.starts_with('"') || width > 2) &&
                            Profile(rows.subspan(first), 1)[0].counts_up;
  const bool partly_headed = first > 0 && !shape.has_edges() &&
                             rows[first - 1].fields.size() == width &&
                             LooksLikeHeader(rows[first - 1].fields, rows.subspan(first), shape);
  if (above_labels || partly_headed) return first - 1;
  return stated ? std::optional<size_t>(0) : std::nullopt;
}

Cells CommentedHeader(const Dialect& dialect, const TableShape& shape, size_t width) {
  if (dialect.preamble.empty()) return {};
  const std::string_view text = dialect.preamble.back().text;
  for (const char delimiter : {dialect.delimiter, kBlanks}) {
    const auto line = Input::OfText(std::string(Trimmed(text.substr(1))));
    RowReader reader(*line, delimiter);
    if (!reader.Next().value_or(false) || reader.fields().size() != width) continue;
    const Cells cells(reader.fields().begin(), reader.fields().end());
    const bool two_users = shape.has_edges() &&
                           std::ranges::count(cells, Topic::kUser, TopicOf) == 2 &&
                           std::ranges::none_of(cells, HasOtherWord);
    if (NamesTheColumns(cells, shape) || two_users) return cells;
  }
  return {};
}

bool StandsOut(Rows rows, std::span<const size_t> id_positions) {
  if (rows.size() <= kEnoughRows) return false;
  const Cells& cells = rows[0].fields;
  const std::vector<ColumnProfile> columns = Profile(rows.subspan(1), cells.size());
  if (cells.size() > 1 && cells[0] == "0" && cells[1] == "1")
    return columns[0].shortest > 2 && columns[1].shortest > 2;
  if (std::ranges::any_of(cells, IsNumber)) return false;
  size_t odd_ids = 0;
  for (size_t i = 0; i < cells.size(); ++i) {
    const ColumnProfile& column = columns[i];
    if (cells[i].empty() || column.filled < kEnoughRows) continue;
    if (std::ranges::count(id_positions, i) == 0) {
      if (kEnoughRows * column.values.size() <= column.filled && !column.values.contains(cells[i]))
        return true;
    } else if (HasHeadingWord(cells[i]) && !HasSiblings(cells[i], cells, rows.subspan(1)) &&
               std::ranges::none_of(column.values, HasHeadingWord)) {
      return true;
    } else {
      odd_ids += static_cast<size_t>(DiffersInStyle(cells[i], column));
    }
  }
  return odd_ids == id_positions.size();
}

}  // namespace trueseed
