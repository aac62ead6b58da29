// How a table is punctuated, guessed from its first lines.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/readers/file_options.h"

namespace trueseed {

struct SampleRow {
  uint64_t line;
  std::string text;
  std::vector<std::string> fields;
};

struct Dialect {
  char delimiter;
  std::vector<SampleRow> rows;      // the first few hundred, but for the lines below
  std::vector<SampleRow> preamble;  // the lines at the top that start with a comment mark
  uint64_t hint_line = 0;           // of Excel's `sep=;`, if any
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
