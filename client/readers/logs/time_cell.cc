#include "client/readers/logs/time_cell.h"

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <absl/time/civil_time.h>
#include <absl/time/time.h>

#include <array>
#include <cmath>

#include "client/readers/tables/id_cell.h"
#include "client/readers/tables/number.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr int64_t kMicros = 1'000'000;

class Cursor {
 public:
  explicit Cursor(std::string_view text) : rest_(text) {}

  bool done() const { return rest_.empty(); }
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

  bool Mark(std::string_view any_of) {
    const bool found = !done() && any_of.find(rest_[0]) != std::string_view::npos;
    rest_.remove_prefix(found ? 1 : 0);
    return found;
  }

  bool Word(absl::string_view word) {
    const bool found = absl::StartsWithIgnoreCase({rest_.data(), rest_.size()}, word);
    rest_.remove_prefix(found ? word.size() : 0);
    return found;
  }

 private:
  std::string_view rest_;
  size_t digits_ = 0;
};

struct Date {
  int year = -1;
  std::array<int, 2> others{};  // the month and day, in the order written
  bool year_first = false;
};

std::optional<Date> TakeDate(Cursor& text) {
  const int first = text.Number(4);
  const bool year_first = text.digits() == 4;
  const bool marked = text.Mark("-/.");
  const int second = text.Number(2);
  if (text.Mark("-/.") != marked || (!marked && !year_first)) return std::nullopt;
  const int third = text.Number(year_first ? 2 : 4);
  if (std::min({first, second, third}) < 0) return std::nullopt;
  if (year_first) return Date{first, {second, third}, true};
  constexpr int kPivot = 69;  // as in POSIX
  return Date{text.digits() > 2 ? third : third + (third < kPivot ? 2000 : 1900), {first, second}};
}

// The microseconds since midnight.
std::optional<int64_t> TakeClock(Cursor& text) {
  int hour = text.Number(2);
  text.Mark(":");
  const int minute = text.Number(2);
  text.Mark(":");
  const int second = std::max(0, text.Number(2));
  int64_t micros = 0;
  if (text.Mark(".,")) {
    micros = std::max(0, text.Number(6));
    for (size_t digits = text.digits(); digits < 6; ++digits) micros *= 10;
    text.Number(9);
  }
  text.Mark(" ");
  if (const bool late = text.Word("PM"); late || text.Word("AM"))
    hour = hour > 12 ? -1 : hour % 12 + (late ? 12 : 0);
  text.Mark(" ");
  if (hour < 0 || hour > 24 || minute < 0 || minute > 59 || second > 60) return std::nullopt;
  return ((hour * 60 + minute) * 60 + second) * kMicros + micros;
}

// The seconds east of Greenwich.
std::optional<int> TakeZone(Cursor& text) {
  const bool named = text.Word("Z") || text.Word("UTC") || text.Word("GMT");
  const bool west = text.Mark("-");
  if (!west && !text.Mark("+")) return named ? std::optional(0) : std::nullopt;
  const int hours = std::max(0, text.Number(2));
  text.Mark(":");
  return (west ? -60 : 60) * (60 * hours + std::max(0, text.Number(2)));
}

std::optional<int64_t> WithMonthName(std::string_view cell) {
  for (const char* format :
       {"%a %b %d %H:%M:%S %z %Y", "%a, %d %b %Y %H:%M:%S %z", "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y", "%d %b %Y %H:%M:%S", "%d %b %Y %H:%M", "%d %b %Y", "%d-%b-%y",
        "%d-%b-%Y", "%d/%b/%Y:%H:%M:%S %z", "%b %d, %Y %H:%M:%S", "%b %d, %Y %I:%M %p",
        "%b %d, %Y"}) {
    if (absl::Time time; absl::ParseTime(format, {cell.data(), cell.size()}, &time, nullptr))
      return absl::ToUnixMicros(time);
  }
  return std::nullopt;
}

bool IsPackedDate(std::string_view cell) {
  return (cell.size() == 8 || cell.size() == 14) && IsDigits(cell) &&
         (cell.starts_with("19") || cell.starts_with("20")) && cell.substr(4, 2) >= "01" &&
         cell.substr(4, 2) <= "12" && cell.substr(6, 2) >= "01" && cell.substr(6, 2) <= "31";
}

}  // namespace

bool IsTimeOfDay(std::string_view cell) {
  return cell.size() > 3 && absl::ascii_isdigit(cell[0]) && (cell[1] == ':' || cell[2] == ':');
}

void TimeReader::Study(std::string_view cell) {
  packed_dates_ = packed_dates_ && (IsPackedDate(cell) || cell.empty() || IsMissing(cell));
  if (const auto count = ReadNumber(cell, std::nullopt); count.ok())
    serial_days_ = serial_days_ && *count > 30'000 && *count < 60'000;
  Cursor text(cell);
  const std::optional<Date> date = TakeDate(text);
  if (!day_first_ && date && !date->year_first && std::ranges::max(date->others) > 12)
    day_first_ = date->others[0] > 12;
}

// Counts are told apart by size: 100 billion seconds are over 3,000 years.
absl::StatusOr<int64_t> TimeReader::ReadCount(std::string_view cell) const {
  if (serial_days_) {
    return InvalidArgument(
        "{} could be a spreadsheet's count of days, or seconds; give --time-unit d or --time-unit "
        "s",
        Quoted(cell));
  }
  const auto whole = WholeNumber(cell);
  ASSIGN_OR_RETURN(const double count,
                   whole ? static_cast<double>(*whole) : ReadNumber(cell, std::nullopt));
  int64_t nanos = 1'000'000'000;
  for (double limit = 1e11; std::abs(count) >= limit && nanos > 1; limit *= 1000) nanos /= 1000;
  nanos = nanos_per_unit_.value_or(nanos);
  const double micros = count * static_cast<double>(nanos) / 1000;
  if (std::abs(micros) > 1e18)
    return InvalidArgument("the time {} is too far off; give --time-unit", Quoted(cell));
  return whole ? static_cast<int64_t>(static_cast<__uint128_t>(*whole) * nanos / 1000)
               : std::llround(micros);
}

absl::StatusOr<int64_t> TimeReader::ReadDate(std::string_view cell) {
  Cursor text(cell);
  const std::optional<Date> date = TakeDate(text);
  const bool has_clock = !text.done();
  text.Mark(",");
  text.Mark("Tt _");
  const std::optional<int64_t> clock = has_clock ? TakeClock(text) : 0;
  const std::optional<int> zone = TakeZone(text);
  if (!date || !clock || !text.done()) {
    clocked_ = true;
    if (const auto named = WithMonthName(cell)) return *named;
    return InvalidArgument(
        "{} is not a time; write seconds since 1970, or ISO 8601 as in 2024-03-01T10:30:00+01:00, "
        "or give --time-column",
        Quoted(cell));
  }
  auto [month, day] = date->others;
  if (!date->year_first && !day_first_ && month != day) {
    return InvalidArgument(
        "in {} the day or the month could come first; give --date-order dmy or --date-order mdy",
        Quoted(cell));
  }
  if (!date->year_first && day_first_ == true) std::swap(month, day);
  const absl::CivilDay civil(date->year, month, day);
  if (civil.month() != month || civil.day() != day)
    return InvalidArgument("{} is no day of the calendar; mend it, or give --date-order",
                           Quoted(cell));
  clocked_ = clocked_ || has_clock;
  (zone ? zoned_ : unzoned_) = true;
  return ((civil - absl::CivilDay(1970, 1, 1)) * 86'400 - zone.value_or(0)) * kMicros + *clock;
}

absl::StatusOr<int64_t> TimeReader::Read(std::string_view cell) {
  if (packed_dates_ && !nanos_per_unit_ && IsPackedDate(cell)) return ReadDate(cell);
  const bool count = IsDigits(cell) || (cell.find_first_of(":/T", 1) == std::string_view::npos &&
                                        std::ranges::count(cell, '.') < 2 && IsNumber(cell));
  clocked_ = clocked_ || count;
  return count ? ReadCount(cell) : ReadDate(cell);
}

void TimeReader::Report(FileReport& report) const {
  if (zoned_ && unzoned_)
    report.Notice("only some times have a zone, and the others are taken for UTC");
  if (unzoned_ && !clocked_)
    report.Notice(
        "the times are whole days, so users who adopted on one day give each other no credit");
}

}  // namespace trueseed
