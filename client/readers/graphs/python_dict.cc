#include "client/readers/graphs/python_dict.h"

#include <algorithm>

#include "client/readers/tables/row_reader.h"

namespace trueseed {
namespace {

// Takes the text up to the first `stop` that is outside all quotes and brackets, and that too.
std::string_view TakeUntil(std::string_view& text, char stop) {
  int depth = 0;
  char quote = 0;
  size_t at = 0;
  for (; at < text.size() && (quote != 0 || depth > 0 || text[at] != stop); ++at) {
    const char c = text[at];
    if (quote != 0) {
      at += static_cast<size_t>(c == '\\');
      if (c == quote) quote = 0;
    } else if (c == '\'' || c == '"') {
      quote = c;
    } else {
      depth += static_cast<int>(c == '(' || c == '[' || c == '{') -
               static_cast<int>(c == ')' || c == ']' || c == '}');
    }
  }
  const std::string_view taken = Trimmed(text.substr(0, at));
  text.remove_prefix(std::min(text.size(), at + 1));
  return taken;
}

std::string_view Bare(std::string_view value) {
  if (const size_t open = value.find('(');
      value.ends_with(')') && open != std::string_view::npos &&
      (value.starts_with("np.") || value.starts_with("Decimal")))
    value = value.substr(open + 1, value.size() - open - 2);
  const bool quoted = value.size() > 1 && (value[0] == '\'' || value[0] == '"');
  return quoted ? value.substr(1, value.size() - 2) : value;
}

}  // namespace

std::optional<std::vector<std::pair<std::string_view, std::string_view>>> PythonDict(
    std::string_view text) {
  if (!text.starts_with('{') || !text.ends_with('}')) return std::nullopt;
  std::vector<std::pair<std::string_view, std::string_view>> entries;
  for (text = Trimmed(text.substr(1, text.size() - 2)); !text.empty();) {
    const std::string_view key = TakeUntil(text, ':');
    const std::string_view value = TakeUntil(text, ',');
    if (value.empty()) return std::nullopt;
    entries.emplace_back(Bare(key), Bare(value));
  }
  return entries;
}

}  // namespace trueseed
