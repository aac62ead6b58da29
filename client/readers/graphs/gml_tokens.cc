#include "client/readers/graphs/gml_tokens.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "client/readers/file_options.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

// Empty if `code` is no character.
std::string Utf8Of(uint32_t code) {
  if (code < 0x80) return std::string(code == 0 ? 0 : 1, static_cast<char>(code));
  const int following = 1 + static_cast<int>(code >= 0x800) + static_cast<int>(code >= 0x10000);
  std::string bytes(1, static_cast<char>(0xFF80 >> following | code >> 6 * following));
  for (int i = following - 1; i >= 0; --i)
    bytes += static_cast<char>(0x80 | (code >> 6 * i & 0x3F));
  return code <= 0x10FFFF && IsUtf8(bytes) ? bytes : "";
}

std::string Entity(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, const char*>, 5> kNamed = {
      {{"amp", "&"}, {"quot", "\""}, {"lt", "<"}, {"gt", ">"}, {"apos", "'"}}};
  for (const auto& [known, text] : kNamed) {
    if (name == known) return text;
  }
  constexpr std::array<std::string_view, 96> kLatin1 = {
      "nbsp",   "iexcl",  "cent",   "pound",  "curren", "yen",    "brvbar", "sect",   "uml",
      "copy",   "ordf",   "laquo",  "not",    "shy",    "reg",    "macr",   "deg",    "plusmn",
      "sup2",   "sup3",   "acute",  "micro",  "para",   "middot", "cedil",  "sup1",   "ordm",
      "raquo",  "frac14", "frac12", "frac34", "iquest", "Agrave", "Aacute", "Acirc",  "Atilde",
      "Auml",   "Aring",  "AElig",  "Ccedil", "Egrave", "Eacute", "Ecirc",  "Euml",   "Igrave",
      "Iacute", "Icirc",  "Iuml",   "ETH",    "Ntilde", "Ograve", "Oacute", "Ocirc",  "Otilde",
      "Ouml",   "times",  "Oslash", "Ugrave", "Uacute", "Ucirc",  "Uuml",   "Yacute", "THORN",
      "szlig",  "agrave", "aacute", "acirc",  "atilde", "auml",   "aring",  "aelig",  "ccedil",
      "egrave", "eacute", "ecirc",  "euml",   "igrave", "iacute", "icirc",  "iuml",   "eth",
      "ntilde", "ograve", "oacute", "ocirc",  "otilde", "ouml",   "divide", "oslash", "ugrave",
      "uacute", "ucirc",  "uuml",   "yacute", "thorn",  "yuml"};
  if (const auto* found = std::ranges::find(kLatin1, name); found != kLatin1.end())
    return Utf8Of(0xA0 + (found - kLatin1.begin()));
  if (!name.starts_with('#')) return "";
  const bool hex = name.starts_with("#x");
  uint32_t code = 0;
  const auto [end, error] =
      std::from_chars(name.data() + (hex ? 2 : 1), name.data() + name.size(), code, hex ? 16 : 10);
  return error == std::errc() && end == name.data() + name.size() ? Utf8Of(code) : "";
}

std::string WithoutEntities(std::string_view text) {
  constexpr size_t kLongestEntity = 12;
  std::string plain;
  while (!text.empty()) {
    const size_t end =
        text[0] == '&' ? text.substr(0, kLongestEntity).find(';') : std::string_view::npos;
    const std::string replaced =
        end == std::string_view::npos ? "" : Entity(text.substr(1, end - 1));
    plain += replaced.empty() ? text.substr(0, 1) : replaced;
    text.remove_prefix(replaced.empty() ? 1 : end + 1);
  }
  return plain;
}

}  // namespace

absl::StatusOr<std::string> GmlTokens::TakeUntil(std::string_view stops, bool among) {
  for (std::string taken; taken.size() <= kMaxLineBytes;) {
    ASSIGN_OR_RETURN(const std::string_view text, input_.Peek(1));
    const std::string_view part =
        text.substr(0, among ? text.find_first_not_of(stops) : text.find_first_of(stops));
    taken += part;
    input_.Skip(part.size());
    if (part.size() < text.size() || text.empty()) {
      line_ += std::max(std::ranges::count(taken, '\n'), std::ranges::count(taken, '\r'));
      return taken;
    }
  }
  return InvalidArgument("a word or string is longer than {}", ReadableBytes(kMaxLineBytes));
}

absl::StatusOr<GmlToken> GmlTokens::Next() {
  using Kind = GmlToken::Kind;
  while (true) {
    RETURN_IF_ERROR(TakeUntil(" \t\r\n\x1A", /*among=*/true).status());
    ASSIGN_OR_RETURN(const std::string_view text, input_.Peek(1));
    if (text.empty()) return GmlToken();
    const char first = text[0];
    if (first == '#') {
      RETURN_IF_ERROR(TakeUntil("\r\n").status());
      continue;
    }
    if (first != '[' && first != ']' && first != '"') {
      ASSIGN_OR_RETURN(std::string word, TakeUntil(" \t\r\n[]\""));
      return GmlToken{Kind::kWord, std::move(word)};
    }
    input_.Skip(1);
    if (first != '"') return GmlToken{first == '[' ? Kind::kOpen : Kind::kClose};
    ASSIGN_OR_RETURN(const std::string quoted, TakeUntil("\""));
    ASSIGN_OR_RETURN(const std::string_view rest, input_.Peek(1));
    if (rest.empty()) return InvalidArgument("a string is never closed; the file may be truncated");
    input_.Skip(1);
    return GmlToken{Kind::kString, WithoutEntities(quoted)};
  }
}

}  // namespace trueseed
