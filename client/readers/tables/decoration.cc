#include "client/readers/tables/decoration.h"

#include <re2/re2.h>

#include <algorithm>

namespace trueseed {

bool IsRule(std::string_view text) {
  if (text == "```" || text == "```csv" || text == "```tsv" || text == "```text")
    return true;  // Markdown's fences
  return text.find_first_not_of("-=+|:,; \t") == std::string_view::npos &&
         std::ranges::count(text, '-') + std::ranges::count(text, '=') >= 3;
}

std::optional<Footer> AsFooter(std::string_view text) {
  static const RE2 count(
      R"((?i)\((\d+) (?:rows?|row\(s\)|zeilen?|lignes?|filas?)(?: affected)?\)|)"
      R"((\d+) rows? (?:in set|selected|returned|fetched)\b.*|\[(\d+) rows x \d+ columns\])");
  static const RE2 cut(R"(only showing top \d+ rows?|(\.\.+[ |]+)*\.\.\.[ |]*)");
  static const RE2 timing(R"((Time taken|Time|Elapsed|Completion time): \d.*)");
  const re2::StringPiece line(text.data(), text.size());
  std::string first, second, third;
  if (RE2::FullMatch(line, count, &first, &second, &third))
    return Footer{std::strtoull((first + second + third).c_str(), nullptr, 10)};
  if (RE2::FullMatch(line, cut)) return Footer{.cut_short = true};
  return RE2::FullMatch(line, timing) ? std::optional(Footer()) : std::nullopt;
}

}  // namespace trueseed
