// Adjacency lists, as NetworkX and Gephi write them: each row is a user and those it influences.

#include "client/readers/graphs/formats.h"
#include "client/readers/tables/row_reader.h"

namespace trueseed {
namespace {

absl::Status ReadRow(const RowReader& row, char delimiter, EdgeStream& edges) {
  if (delimiter == '\t' && row.text().find_first_of("\t\"") == std::string_view::npos)
    return edges.writer().AddNode(row.text());
  std::string_view owner = row.fields()[0];
  if (owner.ends_with(':')) owner.remove_suffix(1);
  RETURN_IF_ERROR(edges.writer().AddNode(owner));
  for (const std::string_view neighbour : std::span(row.fields()).subspan(1)) {
    if (IsPlainComment(neighbour, edges.options().comments)) break;
    if (!neighbour.empty())
      RETURN_IF_ERROR(edges.Add(owner, neighbour, std::nullopt, std::nullopt));
  }
  return absl::OkStatus();
}

// Many rows may have one cell, so the delimiter is the first that any row has.
absl::StatusOr<char> DelimiterOf(Input& text, const FileOptions& options) {
  if (options.delimiter) return *options.delimiter;
  ASSIGN_OR_RETURN(const Dialect dialect, GuessDialect(text, options, /*one_column=*/false));
  for (const char delimiter : {'\t', ';', ','}) {
    const auto splits = [&](const SampleRow& row) {
      return !IsMarked(row.text, options.comments) && row.text.find(delimiter) != std::string::npos;
    };
    if (dialect.delimiter == kBlanks && std::ranges::any_of(dialect.rows, splits)) return delimiter;
  }
  return dialect.delimiter;
}

}  // namespace

absl::Status ReadAdjacencyList(Input& text, EdgeStream& edges) {
  ASSIGN_OR_RETURN(const char delimiter, DelimiterOf(text, edges.options()));
  edges.report().Detect(DelimiterName(delimiter));
  for (RowReader rows(text, delimiter);;) {
    ASSIGN_OR_RETURN(const bool more, rows.Next());
    if (!more) return absl::OkStatus();
    if (IsMarked(rows.text(), edges.options().comments)) continue;
    if (rows.fields()[0].find(": ") != std::string_view::npos) {
      return rows.Blame(InvalidArgument(
          "a colon and another mark both split this row; use one of them throughout"));
    }
    RETURN_IF_ERROR(rows.Blame(ReadRow(rows, delimiter, edges)));
  }
}

}  // namespace trueseed
