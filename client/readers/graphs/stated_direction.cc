#include "client/readers/graphs/stated_direction.h"

#include <absl/strings/ascii.h>
#include <re2/re2.h>

#include "client/readers/tables/row_reader.h"

namespace trueseed {

absl::StatusOr<std::optional<bool>> StatedUndirected(const Dialect& dialect,
                                                     const FileOptions& options) {
  for (const SampleRow& comment : dialect.preamble) {
    const std::string text =
        absl::AsciiStrToLower(std::string(Trimmed(std::string_view(comment.text).substr(1)))) + ' ';
    const std::string word = text.substr(0, text.find_first_of(" \t,;:."));
    const bool konect = comment.text.starts_with('%');
    if (word == "undirected" || (konect && word == "sym")) return true;
    if (word == "directed" || (konect && word == "asym")) return false;
    if (konect && word == "bip" && !options.undirected) {
      return InvalidArgument(
          "the file is bipartite, so the same number is a different node in each column; give each "
          "side its own ids, or give --directed or --undirected to take them for the same");
    }
  }
  return options.stated_undirected;
}

std::optional<bool> TypeIsUndirected(std::string_view type) {
  static const RE2 undirected(
      "(?i)undirected|mutual|non[- ](orient|dirig|dirett).*|ungerichtet|no dirigid[oa]|"
      "não[- "
      "](dire|dirig|orient).*|ongericht|nieskierowan.|неориентирован.*|ненаправлен.*|无向.*|無向."
      "*");
  static const RE2 directed(
      "(?i)directed|(orient|dirig|dirett|direcion).*|gerichtet|gericht|skierowan.|"
      "ориентирован.*|направлен.*|有向.*");
  if (RE2::FullMatch({type.data(), type.size()}, undirected)) return true;
  return RE2::FullMatch({type.data(), type.size()}, directed) ? std::optional(false) : std::nullopt;
}

bool SpeaksOfFollowing(std::string_view text) {
  static const RE2 following(R"((?i)\b(follow(s|ers?|ing)?|subscribes?(_to)?)\b)");
  return RE2::PartialMatch({text.data(), text.size()}, following);
}

}  // namespace trueseed
