#include "client/readers/tables/dialect.h"

#include <algorithm>
#include <span>

#include "client/readers/tables/decoration.h"
#include "client/readers/tables/row_reader.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

constexpr size_t kSampleBytes = 256 << 10;
constexpr size_t kSampleRows = 1000;
constexpr size_t kTitleRowsToSkip = 10;

Dialect Sample(const std::string& head, char delimiter, const FileOptions& options) {
  Dialect dialect{delimiter};
  const auto text = Input::OfText(head);
  RowReader reader(*text, delimiter);
  while (dialect.rows.size() < kSampleRows && reader.Next().value_or(false)) {
    SampleRow row = {reader.line(),
                     std::string(reader.text()),
                     {reader.fields().begin(), reader.fields().end()}};
    // Plain comments count below a title too.
    const bool below_title =
        dialect.rows.size() < 4 && IsPlainComment(row.text, options.comments) &&
        std::ranges::none_of(dialect.rows, [](auto& above) { return IsNumber(above.fields[0]); });
    if (below_title || (dialect.rows.empty() && IsMarked(row.text, options.comments)))
      dialect.preamble.push_back(row);
    if (row.line == 1 && row.text.starts_with("sep=") && row.text.size() <= 5) {
      dialect.hint_line = 1;
    } else if (IsPlainComment(row.text, options.comments)) {
      dialect.comments.push_back(std::move(row));
    } else if (IsRule(row.text)) {
      if (dialect.underlined == 0 && !dialect.rows.empty())
        dialect.underlined = dialect.rows.back().line;
    } else if (!AsFooter(row.text)) {
      dialect.rows.push_back(std::move(row));
    }
  }
  dialect.whole = dialect.rows.size() < kSampleRows && head.size() < kSampleBytes / 2;
  return dialect;
}

// The rows that are surely below any title and header.
std::span<const SampleRow> Body(const Dialect& dialect) {
  return std::span(dialect.rows).subspan(std::min(kTitleRowsToSkip, dialect.rows.size() / 2));
}

template <typename Test>
bool Mostly(const Dialect& dialect, Test test) {
  return !Body(dialect).empty() &&
         2 * std::ranges::count_if(Body(dialect), test) >= std::ssize(Body(dialect));
}

bool Splits(const Dialect& dialect) {
  return Mostly(dialect, [&](const SampleRow& row) {
    return row.fields.size() > 1 &&
           (dialect.delimiter != '\t' || row.text.find('\t') != std::string::npos);
  });
}

// Whether the mark that splits the rows is part of a row that blanks or another mark really split.
bool IsIncidental(const Dialect& dialect, const Dialect& by_blanks) {
  if (dialect.delimiter == '\t') {
    const bool pads_a_mark = Mostly(dialect, [](const SampleRow& row) {
      return row.fields.size() > 1 &&
             (row.fields[0].ends_with(',') || row.fields[0].ends_with(';') ||
              row.fields[1].starts_with(',') || row.fields[1].starts_with(';'));
    });
    return pads_a_mark || Mostly(dialect, [](const SampleRow& row) {  // as in "1 2<tab>0.5"
             return std::ranges::any_of(row.fields, [](const std::string& field) {
               const size_t space = field.find(' ');
               return space != std::string::npos && WholeNumber(field.substr(0, space)) &&
                      !IsNumber(field) && IsNumber(Trimmed(std::string_view(field).substr(space)));
             });
           });
  }
  // A decimal comma, as in "a b 0,5", or a comma in NetworkX's dictionary.
  return dialect.delimiter == ',' && std::ranges::all_of(Body(by_blanks), [](const SampleRow& row) {
           const auto first = std::ranges::find_if(
               row.fields, [](auto& field) { return field.find(',') != std::string::npos; });
           return first == row.fields.end() || (first - row.fields.begin() >= 2 &&
                                                (IsNumber(*first) || first->starts_with('{')));
         });
}

Dialect Choose(const std::string& head, const FileOptions& options, bool one_column) {
  if (options.delimiter) return Sample(head, *options.delimiter, options);
  if (head.starts_with("sep=") && head.size() > 5 && (head[5] == '\r' || head[5] == '\n'))
    return Sample(head, head[4], options);
  Dialect fallback = Sample(head, one_column ? kWholeLine : kBlanks, options);
  for (const char delimiter : {kHiveDelimiter, '\t', ';', ',', '|'}) {
    if (head.find(delimiter) == std::string::npos) continue;
    Dialect dialect = Sample(head, delimiter, options);
    if (Splits(dialect) && (one_column || !IsIncidental(dialect, fallback))) return dialect;
  }
  // A short file with bad rows: the mark of its first row gives the more helpful error.
  for (const char delimiter : {';', ','}) {
    Dialect dialect = Sample(head, delimiter, options);
    if (!one_column && !Splits(fallback) && !dialect.rows.empty() &&
        dialect.rows[0].fields.size() > 1)
      return dialect;
  }
  return fallback;
}

}  // namespace

bool IsMarked(std::string_view text, const std::optional<std::string>& comments) {
  if (text.empty()) return false;
  return comments ? comments->find(text[0]) != std::string::npos : text[0] == '#' || text[0] == '%';
}

bool IsPlainComment(std::string_view text, const std::optional<std::string>& comments) {
  return IsMarked(text, comments) &&
         (comments || text.size() == 1 || text[1] == ' ' || text[1] == '\t' ||
          (text[1] == text[0] && text.size() == 2) ||
          (text[1] == text[0] && (text[2] == text[0] || text[2] == ' ')));
}

absl::StatusOr<Dialect> GuessDialect(Input& text, const FileOptions& options, bool one_column) {
  ASSIGN_OR_RETURN(std::string_view head, text.Peek(kSampleBytes));
  if (head.size() >= kSampleBytes)
    head = head.substr(0, head.find_last_of("\r\n", kSampleBytes - 1));
  return Choose(std::string(head.substr(0, kSampleBytes)), options, one_column);
}

std::string DelimiterName(char delimiter) {
  if (delimiter == kWholeLine) return "one column";
  if (delimiter == kBlanks) return "blank-separated";
  if (delimiter == '\t') return "tab-separated";
  if (delimiter == kHiveDelimiter) return "separated by \\x01";
  if (delimiter == ',') return "comma-separated";
  return delimiter == ';' ? "semicolon-separated" : fmt::format("separated by \"{}\"", delimiter);
}

}  // namespace trueseed
