#include "client/readers/tables/layout.h"

#include <algorithm>

#include "client/readers/tables/header.h"
#include "client/readers/tables/row_reader.h"
#include "server/tables/column_choice.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

// A number is a position. It is a heading only where it cannot be one, as pandas' 0 and a year
// cannot, and then so are the other numbers.
void ResolveNumbers(TableShape& shape, const Dialect& dialect, size_t width) {
  const bool headings = std::ranges::any_of(shape.columns, [&](const Column& column) {
    const auto number = WholeNumber(column.chosen);
    return number && (*number == 0 || *number > width) && !dialect.rows.empty() &&
           std::ranges::count(dialect.rows[0].fields, column.chosen) > 0 &&
           dialect.delimiter != kBlanks;
  });
  for (Column& column : shape.columns) {
    const uint64_t number = WholeNumber(column.chosen).value_or(0);
    if (number > 0 && !headings) column.position = number - 1;
  }
}

void TakeHeader(const SampleRow& row, Rows data, char delimiter, Layout& layout) {
  layout.header = row.fields;
  layout.data_after = row.line;
  // Only blanks split a heading of several words.
  if (delimiter == kBlanks && layout.header.size() > layout.width && !data.empty())
    layout.header.clear();
  // R and printed tables have no heading above their row labels.
  if (layout.header.size() + 1 == layout.width &&
      (row.text.starts_with('"') || (data.size() > 2 && Profile(data, 1)[0].counts_up)))
    layout.header.emplace(layout.header.begin());
  if (!layout.header.empty()) layout.width = layout.header.size();
}

// Words above a commented header and a table of numbers are a title.
Rows BelowTitle(const Dialect& dialect, Layout& layout, FileReport& report) {
  const Rows data = dialect.rows;
  const auto numeric = [](const SampleRow& row) { return IsNumber(row.fields[0]); };
  const auto body = std::ranges::find_if(data, numeric);
  if (body == data.begin() || body == data.end() || !std::all_of(body, data.end(), numeric) ||
      std::prev(body)->line >= dialect.preamble.back().line)
    return data;
  layout.data_after = dialect.preamble.back().line;
  report.Notice(fmt::format("the text above line {} is taken for a title", layout.data_after));
  return {body, data.end()};
}

// A part is laid out as the one before, if it repeats that one's header or has none.
std::optional<Layout> Inherit(const Dialect& dialect, const TableShape& shape, Layout earlier) {
  const Rows rows = dialect.rows;
  earlier.inherited = true;
  earlier.data_after = dialect.hint_line;
  if (rows.empty()) return earlier;
  if (rows[0].fields == earlier.header) {
    earlier.data_after = rows[0].line;
    return earlier;
  }
  const auto header = FindHeader(dialect, shape, std::nullopt);
  if (!header.ok() || header->has_value() || !dialect.preamble.empty() ||
      dialect.delimiter != earlier.delimiter || UsualWidth(rows) != earlier.width)
    return std::nullopt;
  return earlier;
}

}  // namespace

absl::StatusOr<Layout> FindLayout(const Dialect& dialect, TableShape shape,
                                  const FileOptions& options, const std::optional<Layout>& earlier,
                                  FileReport& report) {
  Rows data = dialect.rows;
  Layout layout;
  layout.data_after = dialect.hint_line;
  layout.width = UsualWidth(data);
  layout.delimiter = dialect.delimiter;
  ResolveNumbers(shape, dialect, layout.width);
  if (earlier && (options.header != true || (!data.empty() && data[0].fields == earlier->header))) {
    if (auto inherited = Inherit(dialect, shape, *earlier)) return *std::move(inherited);
  }
  ASSIGN_OR_RETURN(const std::optional<size_t> header, FindHeader(dialect, shape, options.header));
  if (header) {
    const SampleRow& row = data[*header];
    if (*header > 0)
      report.Notice(fmt::format("the text above line {} is taken for a title", row.line));
    if (!options.header && !NamesTheColumns(row.fields, shape)) {
      report.Notice(fmt::format("{} is taken for a header; --no-header or {} says otherwise",
                                LineAndText(row.line, row.text), shape.columns[0].flag));
    }
    data = data.subspan(*header + 1);
    TakeHeader(row, data, dialect.delimiter, layout);
  } else if (options.header != false) {
    layout.header = CommentedHeader(dialect, shape, layout.width);
    if (!layout.header.empty()) data = BelowTitle(dialect, layout, report);
  }
  ASSIGN_OR_RETURN(static_cast<ColumnChoice&>(layout),
                   ChooseColumns(shape, layout.header, data, layout.width, options, report));
  if (earlier && earlier->header.empty() && !layout.header.empty() &&
      earlier->width == layout.width && earlier->positions != layout.positions) {
    return InvalidArgument(
        "its header puts the columns in another order than was taken for an earlier part with "
        "none; name this file first");
  }
  return layout;
}

}  // namespace trueseed
