#include "server/tables/number.h"

#include <absl/strings/str_replace.h>
#include <fast_float/fast_float.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "server/base/text.h"

namespace trueseed {
namespace {

std::optional<double> Plain(std::string_view text, char decimal) {
  double value = 0;
  const auto [end, error] = fast_float::from_chars_advanced(
      text.data(), text.data() + text.size(), value,
      fast_float::parse_options(fast_float::chars_format::general, decimal));
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))
    return std::nullopt;
  return value;
}

// Takes out the marks between groups of three digits. False if they are not placed as such.
bool Ungroup(std::string& text, char decimal) {
  const size_t whole = std::min(text.size(), text.find(decimal));
  const size_t first = text.find_first_of(decimal == '.' ? ", '" : ". '");
  if (first >= whole) return true;
  const size_t sign = text.starts_with('-') ? 1 : 0;
  if (first == sign || first > sign + 3 || text[sign] == '0' || (whole - first) % 4 != 0)
    return false;
  const char mark = text[first];
  for (size_t at = whole; at > first;) {
    at -= 4;
    if (text[at] != mark) return false;
    text.erase(at, 1);
  }
  return true;
}

std::optional<double> Under(std::string_view written, char decimal) {
  if (const auto value = Plain(written, decimal)) return value;
  constexpr size_t kLongest = 400;
  if (written.size() > kLongest) return std::nullopt;
  std::string text =
      absl::StrReplaceAll({written.data(), written.size()},
                          {{"\u2212", "-"}, {"\u00A0", " "}, {"\u202F", " "}, {"\u2019", "'"}});
  const bool percent = text.ends_with('%');
  if (percent) text.pop_back();
  if (percent && text.ends_with(' ')) text.pop_back();
  if (text.starts_with('+')) text.erase(0, 1);
  if (!Ungroup(text, decimal)) return std::nullopt;
  if (!percent) return Plain(text, decimal);
  // Shifting the exponent rounds once, so that 7% is the very number that 0.07 is.
  if (const auto shifted = Plain(text + "e-2", decimal)) return shifted;
  const auto value = Plain(text, decimal);
  return value ? std::optional(*value / 100) : std::nullopt;
}

}  // namespace

std::optional<uint64_t> WholeNumber(std::string_view text) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}

absl::StatusOr<double> ReadNumber(std::string_view text, std::optional<char> decimal) {
  if (const auto value = Plain(text, decimal.value_or('.'))) return *value;
  const std::optional<double> with_point = Under(text, '.');
  const std::optional<double> with_comma = Under(text, ',');
  if (!with_point && !with_comma) return InvalidArgument("{} is not a number", Quoted(text));
  if (!with_point || !with_comma) return with_point.value_or(with_comma.value_or(0));
  if (decimal == ',') return *with_comma;
  if (decimal || *with_point == *with_comma || text.find(',') == std::string_view::npos)
    return *with_point;
  return InvalidArgument("{} could be {} or {}; give --decimal point or --decimal comma",
                         Quoted(text), *with_point, *with_comma);
}

bool IsNumber(std::string_view text) { return Under(text, '.') || Under(text, ','); }

std::optional<char> DecimalMarkOf(std::string_view text) {
  const bool point = Under(text, '.').has_value();
  if (point == Under(text, ',').has_value()) return std::nullopt;
  return point ? '.' : ',';
}

}  // namespace trueseed
