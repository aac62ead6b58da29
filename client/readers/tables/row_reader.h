#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "client/readers/bytes/byte_source.h"

namespace trueseed {

inline constexpr char kBlanks = ' ';      // as a delimiter: any run of spaces and tabs
inline constexpr char kWholeLine = '\n';  // as a delimiter: none
inline constexpr char kHiveDelimiter = '\x01';

// Without padding, which includes no-break spaces.
std::string_view Trimmed(std::string_view text);

// Splits text into rows of fields, at any kind of line end. Fields lose their padding and their
// double quotes, and empty rows are passed over. All views last until the next call.
class RowReader {
 public:
  RowReader(Input& text, char delimiter) : input_(text), delimiter_(delimiter) {}

  // False at the end.
  absl::StatusOr<bool> Next();

  uint64_t line() const { return line_; }
  std::string_view text() const { return text_; }  // trimmed
  const std::vector<std::string_view>& fields() const { return fields_; }

  // `status`, with the row's number and text before its message.
  absl::Status Blame(const absl::Status& status) const;

 private:
  // Splits the row that `window_` starts with, and returns where it ends; or npos, if it needs more
  // text.
  size_t Split();
  size_t SplitOnBlanks(size_t end);
  size_t SplitOnDelimiter(size_t end);
  size_t LineEnd(size_t from) const;
  size_t ClosingQuote(size_t open, size_t limit) const;
  void AddQuoted(size_t open, size_t close);

  Input& input_;
  const char delimiter_;
  std::string_view window_;  // the text that has been peeked and not used
  bool at_end_ = false;      // there is none after the window
  uint64_t line_ = 0;
  uint64_t next_line_ = 1;
  size_t inner_lines_ = 0;  // line ends within quotes
  std::string_view text_;
  std::vector<std::string_view> fields_;
  std::deque<std::string> unescaped_;
};

// "line 7 ("a b c")", to start a message.
std::string LineAndText(uint64_t line, std::string_view text);

}  // namespace trueseed
