#include "client/readers/tables/id_cell.h"

#include <re2/re2.h>

#include <array>

#include "client/readers/tables/number.h"

namespace trueseed {
namespace {

std::string_view TakeDigits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

bool Take(std::string_view& text, std::string_view any_of) {
  const bool found = !text.empty() && any_of.find(text[0]) != std::string_view::npos;
  text.remove_prefix(found ? 1 : 0);
  return found;
}

}  // namespace

std::span<const std::string_view> MissingWords() {
  static constexpr auto kWords =
      std::to_array<std::string_view>({"NULL", "null", "Null", "NA", "N/A", "n/a", "NaN", "nan",
                                       "NAN", "None", "none", "nil", "undefined", "missing"});
  return kWords;
}

bool IsMissingMark(std::string_view cell) {
  return cell == "\\N" || cell == "<NA>" || cell == "#N/A" || cell == "(null)" ||
         cell == "<null>" || cell == "[NULL]";
}

bool IsMissing(std::string_view cell) {
  return IsMissingMark(cell) || std::ranges::count(MissingWords(), cell) > 0;
}

std::optional<FloatId> AsFloatId(std::string_view cell) {
  constexpr uint64_t kFirstInexact = uint64_t{1} << 53;
  constexpr size_t kMostShortDigits = 5;  // C's %g and spreadsheets round to six
  std::string_view rest = cell;
  const bool negative = Take(rest, "-");
  const std::string_view whole = TakeDigits(rest);
  const bool comma = rest.starts_with(',');
  const std::string_view fraction = Take(rest, ".,") ? TakeDigits(rest) : "";
  const bool capital = rest.starts_with('E');
  const bool has_exponent = Take(rest, "eE");
  const bool plus = has_exponent && Take(rest, "+");
  const std::string_view exponent = has_exponent ? TakeDigits(rest) : "0";
  // 12e34 may be hexadecimal, and 1,000 a thousand.
  if (whole.empty() || !rest.empty() || exponent.empty() || exponent.size() > 2 ||
      (fraction.empty() && !plus) || (has_exponent && whole.size() > 1) ||
      (comma && !has_exponent && fraction != "0"))
    return std::nullopt;
  std::string digits = std::string(whole).append(fraction);
  const size_t written = digits.size();
  const size_t length = whole.size() + WholeNumber(exponent).value_or(0);
  if (digits.find_first_not_of('0', length) != std::string::npos) return std::nullopt;
  digits.resize(length, '0');
  digits.erase(0, std::min(digits.find_first_not_of('0'), length - 1));
  // Java leaves out zeros only, and so does R, where that is shorter.
  const bool only_zeros_left_out =
      capital ? !plus : cell.size() < length + (negative ? 1 : 0) && written <= kMostShortDigits;
  const bool exact = WholeNumber(digits).value_or(kFirstInexact) < kFirstInexact &&
                     (written >= length || only_zeros_left_out);
  return FloatId{negative ? '-' + digits : digits, exact};
}

bool IsDate(std::string_view cell) {
  static const RE2 date(
      R"((?i)((19|20)\d\d([-/.])\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d|\d\d?/\d\d?/\d\d|)"
      R"(([a-z]{3},? )?(\d\d?[- ])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ]\d.*))"
      R"(([t ,].*)?|\d\d?:\d\d:\d\d([.,+ z-].*)?)");
  return RE2::FullMatch({cell.data(), cell.size()}, date);
}

}  // namespace trueseed
