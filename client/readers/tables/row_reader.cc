#include "client/readers/tables/row_reader.h"

#include <absl/strings/str_replace.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "client/readers/file_options.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr size_t kNone = std::string_view::npos;

bool IsBlank(char c) { return c == ' ' || c == '\t'; }

bool MayBePadding(char c) { return static_cast<signed char>(c) <= ' '; }

[[gnu::noinline]] std::string_view WithoutPadding(std::string_view text) {
  // Also a byte-order mark, where files were joined, and the mark with which DOS ends a file.
  constexpr std::array<std::string_view, 7> kPadding = {" ",      "\t",     "\f",    "\x1A",
                                                        "\u00A0", "\u200B", "\uFEFF"};
  for (size_t size = 0; !text.empty() && size != text.size() &&
                        (MayBePadding(text.front()) || MayBePadding(text.back()));) {
    size = text.size();
    for (const std::string_view padding : kPadding) {
      while (text.starts_with(padding)) text.remove_prefix(padding.size());
      while (text.ends_with(padding)) text.remove_suffix(padding.size());
    }
  }
  return text;
}

}  // namespace

std::string_view Trimmed(std::string_view text) {
  const bool bare = text.empty() || !(MayBePadding(text.front()) || MayBePadding(text.back()));
  return bare ? text : WithoutPadding(text);
}

std::string LineAndText(uint64_t line, std::string_view text) {
  return fmt::format("line {} ({})", line, Quoted(text));
}

absl::Status RowReader::Blame(const absl::Status& status) const {
  return absl::IsInvalidArgument(status) ? At(LineAndText(line_, text_), status) : status;
}

absl::StatusOr<bool> RowReader::Next() {
  while (!(at_end_ && window_.empty())) {
    const size_t end = Split();
    if (end == kNone ? window_.size() > kMaxLineBytes : end > kMaxLineBytes) {
      return InvalidArgument("{} is longer than {}, or has a quote that is never closed",
                             LineAndText(next_line_, window_), ReadableBytes(kMaxLineBytes));
    }
    if (end == kNone) {
      const size_t wanted = 2 * window_.size() + 1;
      ASSIGN_OR_RETURN(window_, input_.Peek(wanted));
      at_end_ = window_.size() < wanted;
      continue;
    }
    text_ = Trimmed(window_.substr(0, end));
    line_ = std::exchange(next_line_, next_line_ + 1 + inner_lines_);
    const size_t used =
        std::min(window_.size(), end + (window_.substr(end).starts_with("\r\n") ? 2 : 1));
    window_.remove_prefix(used);
    input_.Skip(used);
    if (std::ranges::any_of(fields_, [](std::string_view field) { return !field.empty(); }))
      return true;
  }
  return false;
}

// A return at the very end of the window might be half of a line end.
size_t RowReader::LineEnd(size_t from) const {
  constexpr size_t kUsualLine = 256;  // a longer search would be wasted where lines end in returns
  const std::string_view near = window_.substr(from, kUsualLine);
  if (const size_t feed = near.find('\n'); feed != kNone)
    return from + std::min(feed, near.substr(0, feed).find('\r'));
  for (size_t at = from; at < window_.size(); ++at) {
    if (window_[at] > '\r') continue;
    if (window_[at] == '\n' || (window_[at] == '\r' && (at + 1 < window_.size() || at_end_)))
      return at;
  }
  return at_end_ ? window_.size() : kNone;
}

size_t RowReader::Split() {
  fields_.clear();
  if (!unescaped_.empty()) unescaped_.clear();
  inner_lines_ = 0;
  const size_t end = LineEnd(0);
  if (end == kNone) return kNone;
  // Typed files mix tabs and spaces.
  const bool by_blanks =
      delimiter_ == kBlanks || (delimiter_ == '\t' && window_.substr(0, end).find('\t') == kNone);
  return by_blanks ? SplitOnBlanks(end) : SplitOnDelimiter(end);
}

size_t RowReader::ClosingQuote(size_t open, size_t limit) const {
  const std::string_view text = window_.substr(0, limit);
  size_t at = text.find('"', open + 1);
  while (at != kNone && at + 1 < text.size() && text[at + 1] == '"') at = text.find('"', at + 2);
  return at;
}

void RowReader::AddQuoted(size_t open, size_t close) {
  const std::string_view inside = window_.substr(open + 1, close - open - 1);
  inner_lines_ += std::ranges::count(inside, '\n');
  if (inside.find('"') == kNone) return fields_.push_back(inside);
  fields_.emplace_back(unescaped_.emplace_back(
      absl::StrReplaceAll({inside.data(), inside.size()}, {{"\"\"", "\""}})));
}

size_t RowReader::SplitOnBlanks(size_t end) {
  const char* const text = window_.data();
  for (size_t at = 0; at < end;) {
    if (IsBlank(text[at])) {
      ++at;
      continue;
    }
    const size_t close = text[at] == '"' ? ClosingQuote(at, end) : kNone;
    if (close != kNone && (close + 1 == end || IsBlank(text[close + 1]))) {
      AddQuoted(std::exchange(at, close + 1), close);
      continue;
    }
    const size_t begin = at;
    while (at < end && !IsBlank(text[at])) ++at;
    if (text[begin] == '{' && fields_.size() == 2) at = end;  // NetworkX's dictionary of attributes
    if (const std::string_view field = Trimmed({text + begin, at - begin}); !field.empty())
      fields_.push_back(field);
  }
  return end;
}

// A field that only starts with a quote, as in `"Weird Al" Yankovic`, is taken as it stands.
size_t RowReader::SplitOnDelimiter(size_t end) {
  const bool may_span_lines = !window_.starts_with('#') && !window_.starts_with('%');
  for (size_t at = 0; at <= end;) {
    size_t next = std::min(end, window_.substr(0, end).find(delimiter_, at));
    if (fields_.size() == 2 && window_.substr(at).starts_with("{'") && window_[end - 1] == '}')
      next = end;  // NetworkX's dictionary of attributes
    const std::string_view field = Trimmed(window_.substr(at, next - at));
    const size_t open = field.data() - window_.data();
    const size_t close =
        field.starts_with('"') ? ClosingQuote(open, may_span_lines ? kNone : end) : kNone;
    if (field.starts_with('"') && close == kNone && may_span_lines && !at_end_) return kNone;
    bool quoted = false;
    if (close != kNone) {
      const size_t last_end = close < end ? end : LineEnd(close);
      if (last_end == kNone) return kNone;
      const size_t after = std::min(last_end, window_.substr(0, last_end).find(delimiter_, close));
      quoted = Trimmed(window_.substr(close + 1, after - close - 1)).empty();
      if (quoted) std::tie(next, end) = std::pair(after, last_end);
    }
    quoted ? AddQuoted(open, close) : fields_.push_back(field);
    at = next + 1;
  }
  return end;
}

}  // namespace trueseed
