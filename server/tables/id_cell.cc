#include "server/tables/id_cell.h"

#include <re2/re2.h>

#include <array>

#include "server/tables/headings.h"
#include "server/tables/number.h"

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
  static constexpr auto kWords = std::to_array<std::string_view>(
      {"NULL", "null", "Null", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "None", "none", "nil",
       "undefined", "missing", "-", "--", "\u2013", "\u2014", "?"});
  return kWords;
}

bool IsMissingMark(std::string_view cell) {
  static const RE2 mark(
      R"((?i)[(<\[](null|nil|none|na|n/a|not set|not provided|unknown|blank|empty|direct|other))"
      R"([)>\]]|#(N/A|VALUE!|REF!|NULL!|DIV/0!|NAME\?)|\[object Object\])");
  return cell == "\\N" || (cell.size() > 3 && std::string_view("(<[#").find(cell[0]) != cell.npos &&
                           RE2::FullMatch({cell.data(), cell.size()}, mark));
}

bool IsMissing(std::string_view cell) {
  if (cell.empty() || IsDigits(cell.substr(cell.size() - 1))) return false;
  return IsMissingMark(cell) || std::ranges::count(MissingWords(), cell) > 0;
}

bool IsPlaceholder(std::string_view cell) {
  constexpr std::string_view kNoNames = " N/A n/a - -- --- \u2013 \u2014 ? ";
  return IsMissingMark(cell) ||
         (cell.size() <= 3 && cell.find(' ') == cell.npos && IsListed(kNoNames, std::string(cell)));
}

bool IsTotal(std::string_view cell) {
  static const RE2 total(
      R"((?i)((grand|sub|overall)[ -]?)?totals?\b[ :(\d)]*|.* total:?|(sum|summe|gesamt|gesamtergebnis|)"
      R"(totale|totaal|average|count):?)");
  return !cell.empty() && !IsDigits(cell) && RE2::FullMatch({cell.data(), cell.size()}, total);
}

std::string_view WithoutFormula(std::string_view cell) {
  const bool formula =
      cell.size() > 2 && cell.starts_with("=\"") && cell.find('"', 2) == cell.size() - 1;
  return formula ? cell.substr(2, cell.size() - 3) : cell;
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
