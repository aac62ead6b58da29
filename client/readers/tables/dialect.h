// How a table is punctuated, guessed from its first lines.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/readers/file_options.h"
#include "server/tables/table_shape.h"

namespace trueseed {

struct Dialect {
  char delimiter;
  std::vector<SampleRow> rows;      // the first thousand, without comments and decoration
  std::vector<SampleRow> preamble;  // the lines at the top that start with a comment mark
  std::vector<SampleRow> comments;  // those beyond doubt, anywhere among the rows
  uint64_t hint_line = 0;           // of Excel's `sep=;`, if any
  uint64_t underlined = 0;          // the line of the first row with a rule below it, if any
  bool whole = false;               // the rows are all that there are
};

// Whether the line starts with "#" or "%", or with one of `comments` if that is set.
bool IsMarked(std::string_view text, const std::optional<std::string>& comments);

// Whether it is a comment beyond doubt: with a blank or more marks after the mark, or by the
// option.
bool IsPlainComment(std::string_view text, const std::optional<std::string>& comments);

// Reads nothing off `text`. A table of `one_column` is not split at blanks.
absl::StatusOr<Dialect> GuessDialect(Input& text, const FileOptions& options, bool one_column);

std::string DelimiterName(char delimiter);

}  // namespace trueseed
