#include "server/tables/time_forms.h"

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>

#include <algorithm>
#include <map>
#include <string>

#include "server/tables/id_cell.h"

namespace trueseed {
namespace {

class Cursor {
 public:
  explicit Cursor(std::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }
  std::string_view rest() const { return rest_; }
  size_t digits() const { return digits_; }  // of the last number

  // -1 if there is none.
  int Number(size_t most_digits) {
    int number = 0;
    for (digits_ = 0;
         digits_ < std::min(most_digits, rest_.size()) && absl::ascii_isdigit(rest_[digits_]);
         ++digits_)
      number = 10 * number + (rest_[digits_] - '0');
    rest_.remove_prefix(digits_);
    return digits_ == 0 ? -1 : number;
  }

  // 0 if there is none.
  char Mark(std::string_view any_of) {
    if (done() || std::ranges::count(any_of, rest_[0]) == 0) return 0;
    const char mark = rest_[0];
    rest_.remove_prefix(1);
    return mark;
  }

  bool Word(absl::string_view word) {
    const bool found = !done() && absl::ascii_tolower(rest_[0]) == word[0] &&
                       absl::StartsWithIgnoreCase({rest_.data(), rest_.size()}, word);
    rest_.remove_prefix(found ? word.size() : 0);
    return found;
  }

  // Also the no-break spaces that locales put before AM.
  void Blanks() {
    while (!done() && !absl::ascii_isalnum(rest_[0]) &&
           (Mark(" ") != 0 || Word("\u202F") || Word("\u00A0") || Word("\u2009")))
      continue;
  }

  std::string_view Letters(std::string_view also = "") {
    size_t count = 0;
    while (count < rest_.size() && (absl::ascii_isalpha(rest_[count]) ||
                                    (count > 0 && also.find(rest_[count]) != also.npos)))
      ++count;
    const std::string_view letters = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return letters;
  }

  // Takes the first three letters or more of one of `names`, and gives its number from 1, or 0.
  int Name(std::initializer_list<absl::string_view> names) {
    Cursor ahead = *this;
    const std::string_view word = ahead.Letters();
    if (word.size() < 3) return 0;
    const auto* found = std::ranges::find_if(names, [&](absl::string_view name) {
      return absl::StartsWithIgnoreCase(name, {word.data(), word.size()});
    });
    if (found == names.end()) return 0;
    *this = ahead;
    Mark(".");
    return static_cast<int>(found - names.begin()) + 1;
  }

 private:
  std::string_view rest_;
  size_t digits_ = 0;
};

int TakeMonth(Cursor& text) {
  return text.Name({"january", "february", "march", "april", "may", "june", "july", "august",
                    "september", "october", "november", "december"});
}

void TakeGap(Cursor& text) {
  if (!text.Word("st") && !text.Word("nd") && !text.Word("rd")) text.Word("th");
  text.Mark("-/.,");
  text.Blanks();
}

// 13 Mar 2024, March 13th, 2024, or 2024-Mar-13. The year is -1 where it follows the clock.
bool TakeNamedDate(Cursor& text, WrittenTime& time) {
  const int before = text.Number(4);
  const bool year_first = text.digits() == 4;
  if (before >= 0) TakeGap(text);
  const int month = TakeMonth(text);
  TakeGap(text);
  const int day = before < 0 || year_first ? text.Number(2) : before;
  if (!year_first) TakeGap(text);
  int year = year_first ? before : -1;
  if (!year_first && !IsTimeOfDay(text.rest())) {
    year = text.Number(4);
    if (year >= 0 && text.digits() <= 2) year = FullYear(year);
  }
  time.date = {year, month, day};
  time.order = DateOrder::kYearFirst;
  return month > 0 && day >= 0;
}

bool TakeDate(Cursor& text, WrittenTime& time) {
  const Cursor start = text;
  const int first = text.Number(4);
  const size_t first_digits = text.digits();
  time.mark = text.Mark("-/.");
  if (time.mark == '.') text.Blanks();
  const int second = text.Number(2);
  if (second < 0) return TakeNamedDate(text = start, time);
  if ((text.Mark("-/.") == 0) != (time.mark == 0) || (time.mark == 0 && first_digits != 4))
    return false;
  if (time.mark == '.') text.Blanks();
  const int third = text.Number(first_digits == 4 ? 2 : 4);
  time.date = {first, second, third};
  if (first_digits == 4) time.order = DateOrder::kYearFirst;
  time.short_numbers = first_digits == 2 && text.digits() == 2;
  if (time.mark == '.') text.Mark(".");
  return first >= 0 && third >= 0;
}

// PM, p.m. or p. m. gives 12, and the morning 0.
std::optional<int> TakeHalfOfDay(Cursor& text) {
  Cursor ahead = text;
  const char half = ahead.Mark("aApP");
  if (ahead.Mark(".") != 0) ahead.Blanks();
  const std::string_view letters = ahead.Letters();
  if (half == 0 || (letters != "m" && letters != "M")) return std::nullopt;
  ahead.Mark(".");
  text = ahead;
  return half == 'p' || half == 'P' ? 12 : 0;
}

std::optional<int64_t> TakeClock(Cursor& text, bool packed) {
  int hour = text.Number(2);
  const char mark = text.Mark(":.");
  const int minute = text.Number(2);
  const bool has_seconds = mark == 0 || text.Mark({&mark, 1}) != 0;
  const int second = has_seconds ? std::max(0, text.Number(2)) : 0;
  int64_t micros = 0;
  if (has_seconds && (text.Mark(".,:") != 0 || packed)) {
    micros = std::max(0, text.Number(6));
    for (size_t digits = text.digits(); digits < 6; ++digits) micros *= 10;
    text.Number(9);
  }
  text.Blanks();
  const std::optional<int> half = TakeHalfOfDay(text);
  if (half) hour = hour > 12 ? -1 : hour % 12 + *half;
  const bool midnight = hour == 24 && minute <= 0 && second == 0 && micros == 0;
  if (hour < 0 || (hour > 23 && !midnight) || (minute < 0 && !half && !packed) || minute > 59 ||
      second > 60)
    return std::nullopt;
  return ((hour * 60 + std::max(0, minute)) * 60 + second) * int64_t{1'000'000} + micros;
}

// Those that mean one thing. CST and IST do not.
std::optional<int> OffsetNamed(std::string_view name) {
  static const std::map<std::string, int> hours = {
      {"Z", 0},    {"UT", 0},   {"UTC", 0},   {"GMT", 0},   {"WET", 0},   {"WEST", 1},
      {"BST", 1},  {"CET", 1},  {"MEZ", 1},   {"CEST", 2},  {"MESZ", 2},  {"EET", 2},
      {"SAST", 2}, {"EEST", 3}, {"MSK", 3},   {"HKT", 8},   {"SGT", 8},   {"AWST", 8},
      {"JST", 9},  {"KST", 9},  {"AEST", 10}, {"AEDT", 11}, {"NZST", 12}, {"NZDT", 13},
      {"BRT", -3}, {"EDT", -4}, {"EST", -5},  {"CDT", -5},  {"MDT", -6},  {"MST", -7},
      {"PDT", -7}, {"PST", -8}, {"AKDT", -8}, {"AKST", -9}, {"HST", -10}};
  if (name == "Z") return 0;
  const auto found = hours.find(absl::AsciiStrToUpper(std::string(name)));
  return found == hours.end() ? std::nullopt : std::optional(3600 * found->second);
}

// False if one starts, and cannot be.
bool TakeOffset(Cursor& text, std::optional<int>& offset) {
  const char sign = text.Word("\u2212") ? '-' : text.Mark("+-");
  if (sign == 0) return true;
  const int hours = text.Number(2);
  text.Mark(":");
  const int minutes = std::max(0, text.Number(2));
  if (!offset) offset = (sign == '-' ? -60 : 60) * (60 * hours + minutes);
  return hours >= 0 && hours <= 14 && minutes <= 59;
}

// Go writes "+0100 CET m=+0.5", Rails "CET +01:00", Java "+01:00[Europe/Berlin]" or "CET 2024", and
// JavaScript "GMT+0100 (Central European Time)". A number outranks a name.
bool TakeZone(Cursor& text, WrittenTime& time) {
  if (text.rest() == "Z") {
    time.offset = 0;
    return true;
  }
  for (int part = 0; part < 3 && !text.done(); ++part) {
    text.Blanks();
    if (text.rest().starts_with("m=") || (time.offset && text.rest().starts_with('('))) return true;
    const bool bracket = text.Mark("[(") != 0;
    const bool place = text.rest().find('/') != std::string_view::npos;
    const std::string_view name = text.Letters(place ? "/_-" : "");
    if (!name.empty()) time.zone = name;
    if (!TakeOffset(text, time.offset)) return false;
    if (bracket) text.Mark("])");
    if (time.date[0] < 0) time.date[0] = text.Number(4);
  }
  if (!time.offset && !time.zone.empty()) time.offset = OffsetNamed(time.zone);
  return text.done();
}

}  // namespace

std::optional<WrittenTime> ParseTime(std::string_view written) {
  if (written.starts_with('[') && written.ends_with(']'))
    written = written.substr(1, written.size() - 2);
  Cursor text(written);
  WrittenTime time;
  if (text.Name({"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}) > 0)
    TakeGap(text);
  if (!TakeDate(text, time)) return std::nullopt;
  text.Mark(",");
  text.Blanks();
  if (!text.Word("at ") && !text.Word("- ")) text.Mark("Tt_:-");
  if (!text.done() && absl::ascii_isdigit(text.rest()[0])) {
    time.clock = TakeClock(text, /*packed=*/IsDigits(written));
    if (!time.clock) return std::nullopt;
  }
  return TakeZone(text, time) && time.date[0] >= 0 ? std::optional(time) : std::nullopt;
}

bool ReadsAsDate(std::string_view text) {
  if (IsDigits(text)) return false;
  const std::optional<WrittenTime> time = ParseTime(text);
  return time && (time->clock || (time->mark != 0 && time->zone.empty()));
}

bool IsTimeOfDay(std::string_view cell) {
  return cell.size() > 3 && absl::ascii_isdigit(cell[0]) && (cell[1] == ':' || cell[2] == ':');
}

bool ContinuesTime(std::string_view word) {
  Cursor text(word);
  return (TakeHalfOfDay(text) && text.done()) || word.starts_with('+') || word.starts_with('-') ||
         (std::ranges::all_of(word, absl::ascii_isupper) &&
          (OffsetNamed(word) || word == "CST" || word == "IST"));
}

std::optional<absl::TimeZone> ZoneNamed(std::string_view name) {
  Cursor text(name);
  std::optional<int> offset = OffsetNamed(name);
  if (offset || (TakeOffset(text, offset) && offset && text.done()))
    return absl::FixedTimeZone(offset.value_or(0));
  // The name becomes a path under tzdata's folder, so it may have no dot.
  constexpr size_t kLongest = 40;
  absl::TimeZone zone;
  const bool place = name.size() <= kLongest && name.find('/') != std::string_view::npos &&
                     Cursor(name).Letters("/_-") == name;
  return place && absl::LoadTimeZone(std::string(name), &zone) ? std::optional(zone) : std::nullopt;
}

}  // namespace trueseed
