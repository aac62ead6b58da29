#include "client/readers/tables/table.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "client/readers/tables/csv_cell.h"
#include "client/readers/tables/decoration.h"
#include "server/base/text.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

bool HasGuardNote(const Dialect& dialect) {
  return std::ranges::any_of(dialect.preamble,
                             [](auto& line) { return line.text.starts_with(kGuardNote); });
}

std::vector<std::string_view> SampleIds(const Dialect& dialect, const TableShape& shape,
                                        const Layout& layout, const FileOptions& options) {
  std::vector<std::string_view> ids;
  for (const SampleRow& row : dialect.rows) {
    if (row.line <= layout.data_after || IsMarked(row.text, options.comments) ||
        row.fields == layout.header)
      continue;
    for (size_t i = 0; i < shape.columns.size(); ++i) {
      if (shape.columns[i].holds == Column::Holds::kNodes &&
          layout.positions[i] < row.fields.size())
        ids.emplace_back(row.fields[layout.positions[i]]);
    }
  }
  return ids;
}

}  // namespace

TextTable::TextTable(Input& text, TableShape shape, const FileOptions& options, FileReport& report,
                     Dialect dialect, Layout layout)
    : shape_(std::move(shape)),
      options_(options),
      report_(report),
      dialect_(std::move(dialect)),
      layout_(std::move(layout)),
      reader_(text, dialect_.delimiter),
      ids_(SampleIds(dialect_, shape_, layout_, options),
           shape_.has_edges()   ? IdMender::Table::kEdges
           : layout_.width == 1 ? IdMender::Table::kList
                                : IdMender::Table::kColumns,
           options, shape_.is_node, report),
      cells_(shape_.columns.size()),
      mended_(shape_.columns.size()),
      decimal_(options.decimal) {}

absl::StatusOr<std::unique_ptr<TextTable>> TextTable::Open(Input& text, TableShape shape,
                                                           const FileOptions& options,
                                                           FileReport& report,
                                                           const std::optional<Layout>& earlier) {
  ASSIGN_OR_RETURN(Dialect dialect, GuessDialect(text, options, shape.one_column()));
  // A list of names such as `Smith, Ann` needs no quotes.
  const auto whole_line_is_node = [&](const SampleRow& row) {
    return row.fields.size() > 1 && shape.is_node(row.text);
  };
  if (shape.one_column() && shape.is_node &&
      std::ranges::any_of(dialect.rows, whole_line_is_node)) {
    FileOptions unsplit = options;
    unsplit.delimiter = kWholeLine;
    ASSIGN_OR_RETURN(dialect, GuessDialect(text, unsplit, true));
  }
  return Open(text, std::move(dialect), std::move(shape), options, report, earlier);
}

absl::StatusOr<std::unique_ptr<TextTable>> TextTable::Open(Input& text, Dialect dialect,
                                                           TableShape shape,
                                                           const FileOptions& options,
                                                           FileReport& report,
                                                           const std::optional<Layout>& earlier) {
  FileOptions stated = options;
  if (HasGuardNote(dialect)) stated.header = true;
  ASSIGN_OR_RETURN(Layout layout, FindLayout(dialect, shape, stated, earlier, report));
  if (!dialect.rows.empty() && !layout.inherited && !options.made_from_json) {
    report.Detect(DelimiterName(dialect.delimiter));
    report.Detect(layout.header.empty() ? "no header" : "header");
  }
  std::unique_ptr<TextTable> table(new TextTable(text, std::move(shape), options, report,
                                                 std::move(dialect), std::move(layout)));
  table->StudySample();
  return table;
}

void TextTable::StudySample() {
  if (HasGuardNote(dialect_)) Unguard();
  size_t unmarked_rows = 0;
  for (const SampleRow& row : dialect_.rows) {
    if (row.line <= layout_.data_after) continue;
    const bool marked = IsMarked(row.text, options_.comments);
    unmarked_rows += static_cast<size_t>(!marked);
    for (size_t column = 0; column < shape_.columns.size(); ++column) {
      const size_t position = layout_.positions[column];
      if (position >= row.fields.size()) continue;
      const std::string& cell = row.fields[position];
      if (shape_.columns[column].numeric()) {
        if (!decimal_) decimal_ = DecimalMarkOf(cell);
        continue;
      }
      numeric_ids_ = numeric_ids_ && (marked || IsNumber(cell) || IsMissing(cell));
      marked_ids_ = marked_ids_ || (position > 0 && IsMarked(cell, options_.comments) &&
                                    !IsPlainComment(cell, options_.comments));
    }
  }
  numeric_ids_ = numeric_ids_ && unmarked_rows > 0;
}

// A line such as `#python alice` may be a comment or a row with a hashtag for an id.
absl::StatusOr<bool> TextTable::IsComment() {
  const std::string_view text = reader_.text();
  if (!IsMarked(text, options_.comments)) return false;
  if (IsPlainComment(text, options_.comments)) return true;
  const bool commented_header =
      layout_.data_after == 0 && !layout_.header.empty() && !dialect_.preamble.empty();
  if (commented_header && reader_.line() <= dialect_.preamble.back().line) return true;
  if (shape_.is_node && shape_.is_node(Cell(0))) return false;
  const bool fits = reader_.fields().size() == layout_.width;
  if (!fits || shape_.is_node || (numeric_ids_ && !marked_ids_)) {
    if (doubtful_comments_++ == 0) first_doubtful_line_ = reader_.line();
    return true;
  }
  if (!marked_ids_ && dialect_.delimiter == kBlanks) {
    return reader_.Blame(InvalidArgument(
        "this could be a comment or a row; give --comments '{}' or --comments none", text[0]));
  }
  report_.Notice(
      fmt::format("lines that start with {0} and fit the table are read as rows; --comments '{0}' "
                  "says otherwise",
                  text[0]));
  return false;
}

// Whether a field before the last wanted one is text, which may have held the delimiter.
bool TextTable::MayHaveShifted() const {
  const std::vector<std::string_view>& fields = reader_.fields();
  const size_t last = std::min(std::ranges::max(layout_.positions), fields.size());
  for (size_t i = 0; i < last && !layout_.header.empty(); ++i) {
    const bool end_of_edge = shape_.has_edges() && std::ranges::count(layout_.positions, i) > 0;
    if (!end_of_edge && !fields[i].empty() && !IsNumber(fields[i]) && !IsDate(fields[i]))
      return true;
  }
  return false;
}

// Extra fields mean that an id was split, or that a row lists many neighbours. One more number is a
// value that only some rows have.
absl::Status TextTable::CheckWidth() const {
  const std::vector<std::string_view>& fields = reader_.fields();
  const size_t width = std::max(layout_.width, shape_.columns.size());
  if (layout_.named && !MayHaveShifted()) return absl::OkStatus();
  for (size_t i = width; i < fields.size(); ++i) {
    if (IsMarked(fields[i], options_.comments)) break;
    const bool optional_value =
        i == 2 && layout_.header.empty() && !shape_.columns.back().numeric() && IsNumber(fields[i]);
    if (fields[i].empty() || optional_value || fields[i].starts_with('{')) continue;
    return reader_.Blame(InvalidArgument(
        "it has {} fields where the table has {}; quote a field that holds the delimiter, or give "
        "--delimiter{}",
        fields.size(), width,
        shape_.has_edges() ? "; if a row lists a user's neighbours, give --format adjacency-list"
                           : ""));
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> TextTable::IsDecoration() {
  const std::string_view text = reader_.text();
  // Further down, a row of dashes between delimiters may be ids.
  if (IsRule(text)) return rows_ == 0 || text.find_first_of(",;\t") == std::string_view::npos;
  const std::optional<Footer> footer = AsFooter(text);
  if (!footer) return false;
  if (footer->cut_short || footer->rows.value_or(0) > rows_) {
    return reader_.Blame(InvalidArgument(
        "this is a printed table with rows left out; export the whole of it as CSV"));
  }
  if (footer->rows) rows_ = 0;
  return true;
}

// True if the row needs no closer look.
bool TextTable::TakeCells() {
  constexpr std::string_view kOddStarts = "#%-=+|:([.`";  // of comments and decoration
  const std::vector<std::string_view>& fields = reader_.fields();
  bool plain = fields.size() == layout_.width && !guarded_ && !options_.comments &&
               !reader_.text().empty() &&
               (absl::ascii_isalnum(reader_.text()[0]) ||
                kOddStarts.find(reader_.text()[0]) == std::string_view::npos);
  const size_t* position = layout_.positions.data();
  const Column* column = shape_.columns.data();
  const std::span<const std::string_view> row = fields;
  for (std::string_view& kept : cells_) {
    const std::string_view cell = *position < row.size() ? row[*position] : "";
    plain = plain && (column->holds != Column::Holds::kNodes || ids_.IsPlain(cell));
    kept = guarded_ ? Unguarded(cell) : cell;
    ++position;
    ++column;
  }
  return plain && (layout_.header.empty() || fields[0] != layout_.header[0]);
}

absl::StatusOr<bool> TextTable::MendIds() {
  using Verdict = IdMender::Verdict;
  const bool starts_group = layout_.width == 1 && !options_.made_from_json &&
                            reader_.line() > previous_line_ + 1 && previous_line_ > 0;
  for (size_t i = 0; i < cells_.size(); ++i) {
    if (shape_.columns[i].holds != Column::Holds::kNodes) continue;
    const bool beside_total = !shape_.has_edges() &&
                              (cells_[i].empty() || IsPlaceholder(cells_[i])) &&
                              std::ranges::any_of(reader_.fields(), IsTotal);
    if (layout_.positions[i] >= reader_.fields().size() && !options_.drop_incomplete &&
        !beside_total)
      continue;
    const auto verdict =
        beside_total ? Verdict::kTotal : ids_.Mend(cells_[i], mended_[i], starts_group);
    RETURN_IF_ERROR(reader_.Blame(verdict.status()));
    if (*verdict == Verdict::kUser) continue;
    RETURN_IF_ERROR(unless_last_);
    if (*verdict == Verdict::kTotalIfLast)
      unless_last_ = reader_.Blame(IdMender::RefuseTotal(cells_[i]));
    Drop(*verdict == Verdict::kMissing ? "id" : "");
    return false;
  }
  return true;
}

void TextTable::Drop(std::string_view what) {
  Dropped& rows = dropped_[what];
  if (rows.count++ == 0) rows.first = LineAndText(reader_.line(), reader_.text());
}

std::vector<std::string_view> TextTable::SampleOf(size_t column) const {
  std::vector<std::string_view> cells;
  for (const SampleRow& row : dialect_.rows) {
    if (row.line > layout_.data_after && layout_.positions[column] < row.fields.size())
      cells.emplace_back(row.fields[layout_.positions[column]]);
  }
  return cells;
}

absl::StatusOr<bool> TextTable::IsData() {
  ASSIGN_OR_RETURN(const bool comment, IsComment());
  if (comment) return false;
  ASSIGN_OR_RETURN(const bool decoration, guarded_ ? false : IsDecoration());
  if (decoration) return false;
  if (std::ranges::equal(reader_.fields(), layout_.header) && !guarded_ && !options_.header) {
    report_.Notice(
        "the header appears again further down, and is passed over; --header says otherwise");
    return false;
  }
  if (reader_.fields().size() > layout_.width) RETURN_IF_ERROR(CheckWidth());
  ++rows_;
  return MendIds();
}

void TextTable::NoteWhatWasPassedOver() {
  if (doubtful_comments_ > 0) {
    report_.Notice(fmt::format(
        "lines such as line {} are taken for comments ({} in all); --comments none says otherwise",
        first_doubtful_line_, doubtful_comments_));
  }
  for (const auto& [what, rows] : dropped_) {
    const bool could_be_text = what != "time" && what != "cost";
    report_.Notice(fmt::format("rows {}, such as {}, are dropped ({} in all){}",
                               what.empty() ? "of totals" : fmt::format("with a missing {}", what),
                               rows.first, rows.count,
                               could_be_text ? "; --ids-as-text says otherwise" : ""));
  }
}

absl::StatusOr<bool> TextTable::Next() {
  while (true) {
    previous_line_ = reader_.line();
    ASSIGN_OR_RETURN(const bool more, reader_.Next());
    if (!more) break;
    if (reader_.line() <= layout_.data_after) continue;
    if (TakeCells()) {
      ++rows_;
    } else {
      ASSIGN_OR_RETURN(const bool data, IsData());
      if (!data) continue;
    }
    if (!unless_last_.ok()) return unless_last_;
    return true;
  }
  NoteWhatWasPassedOver();
  return false;
}

absl::Status TextTable::Require(size_t column) const {
  if (!Cell(column).empty()) return absl::OkStatus();
  const Column& wanted = shape_.columns[column];
  const size_t position = layout_.positions[column];
  const std::string flags =
      wanted.flag.empty() ? "--delimiter" : fmt::format("--delimiter or {}", wanted.flag);
  if (!layout_.header.empty() && position >= layout_.width && wanted.chosen.empty()) {
    return InvalidArgument(
        "the {} is missing: no column of this {} table holds one; add it, or give {}", wanted.noun,
        DelimiterName(dialect_.delimiter), flags);
  }
  const bool droppable =
      position < reader_.fields().size() && (!wanted.numeric() || wanted.role == Role::kCost);
  return InvalidArgument("column {} is missing or empty in this {} row; mend it, or give {}{}",
                         position + 1, DelimiterName(dialect_.delimiter), flags,
                         droppable ? "; --drop-incomplete passes over such rows" : "");
}

absl::StatusOr<double> TextTable::Number(size_t column) const {
  RETURN_IF_ERROR(Require(column));
  const std::string_view cell = Cell(column);
  // Spreadsheets use semicolons where the comma is the decimal mark, and group digits with points.
  if (decimal_ || dialect_.delimiter != ';') return ReadNumber(cell, decimal_);
  auto with_comma = ReadNumber(cell, ',');
  if (!with_comma.ok() || cell.find('.') == std::string_view::npos || DecimalMarkOf(cell))
    return with_comma;
  return InvalidArgument(
      "the point in {} could be a decimal mark or group digits; give --decimal point or --decimal "
      "comma",
      Quoted(cell));
}

}  // namespace trueseed
