#include "server/tables/time_cell.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <cmath>

#include "server/base/text.h"
#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

constexpr int64_t kSecondMicros = 1'000'000;
constexpr int64_t kDayMicros = 86'400 * kSecondMicros;
constexpr int64_t kRecentMicros = 7305 * kDayMicros;  // 1990

bool IsNoTime(std::string_view cell) {
  if (!cell.empty() && cell[0] >= '1' && cell[0] <= '9') return false;
  return cell.empty() || IsMissing(cell) || cell == "NaT" || cell == "Invalid Date" ||
         cell.starts_with("0000-00-00") || cell.starts_with("00/00/0000");
}

// The start or the end of a calendar that programs count by, in any zone.
bool IsCalendarEdge(int64_t micros) {
  if (micros >= kRecentMicros && micros < 100 * kRecentMicros) return false;
  static const auto edges = std::to_array<absl::CivilDay>(
      {absl::CivilDay(1970), absl::CivilDay(1900), absl::CivilDay(1899, 12, 30),
       absl::CivilDay(1753), absl::CivilDay(1601), absl::CivilDay(1),
       absl::CivilDay(9999, 12, 31)});
  return std::ranges::any_of(edges, [&](absl::CivilDay edge) {
    return std::abs(micros - (edge - absl::CivilDay(1970)) * kDayMicros) <= kDayMicros;
  });
}

bool IsCount(std::string_view cell) {
  if (cell.size() > 4 && cell[4] == '-' && IsDigits(cell.substr(0, 4))) return false;
  return IsDigits(cell) || (cell.find_first_of(":/T", 1) == std::string_view::npos &&
                            std::ranges::count(cell, '.') < 2 && IsNumber(cell) &&
                            cell.find(' ') != std::string_view("20240301").size());
}

// 20240301, and on to hours, minutes, seconds or milliseconds; or 240301.
std::optional<WrittenTime> AsPacked(std::string_view cell) {
  if (!IsDigits(cell) || (cell.size() % 2 != 0 && cell.size() != 17) || cell.size() < 6 ||
      cell.size() == 16 || cell.size() > 17)
    return std::nullopt;
  std::optional<WrittenTime> time = ParseTime((cell.size() == 6 ? "20" : "") + std::string(cell));
  if (!time) return time;
  const auto [year, month, day] = time->date;
  const bool real = year >= 1900 && year < 2100 && absl::CivilDay(year, month, day).day() == day &&
                    month >= 1 && month <= 12;
  return real ? time : std::nullopt;
}

// A spreadsheet shows six digits of a long number, and saves what it shows.
bool LooksRounded(std::string_view cell) {
  constexpr size_t kShown = 6;
  const size_t exponent = cell.find_first_of("eE");
  if (exponent != std::string_view::npos)
    return exponent <= kShown + 1 && ReadNumber(cell, std::nullopt).value_or(0) >= 1e9;
  return cell.size() >= 13 && cell.find_first_not_of("0.", kShown) == std::string_view::npos;
}

}  // namespace

TimeReader::TimeReader(const TableOptions& options, std::span<const std::string> sample)
    : options_(options), order_(options.date_order) {
  if (!options.nanos_per_unit) StudyNumbers(sample);
  StudyDates(sample);
  TimeReader trial = *this;
  for (const std::string& cell : sample) trial.Read(cell).IgnoreError();
  recent_ = trial.least_real_ >= kRecentMicros && trial.least_real_ != INT64_MAX;
}

void TimeReader::StudyNumbers(std::span<const std::string> sample) {
  absl::flat_hash_set<std::string> counts;
  std::string first;
  for (const std::string& cell : sample) {
    if (!IsCount(cell) || cell == "0" || cell == "-1") continue;
    counts.insert(cell);
    if (first.empty()) first = cell;
  }
  const auto all = [&](auto test) { return !counts.empty() && std::ranges::all_of(counts, test); };
  packed_dates_ = all([](auto& cell) { return AsPacked(cell).has_value(); });
  // These two lengths are common among counts of seconds too.
  if (packed_dates_ && (first.size() == 6 || first.size() == 10) &&
      order_ != DateOrder::kYearFirst) {
    packed_dates_ = false;
    if (counts.size() > 2) {
      doubt_ = fmt::format(
          "{} could be a date or a count of seconds; give --date-order ymd or --time-unit s",
          Quoted(first));
    }
  }
  const auto is_serial_day = [](auto& cell) {
    const double count = ReadNumber(cell, std::nullopt).value_or(0);
    return count > 30'000 && count < 60'000;
  };
  if (options_.lengths_of_time_matter && all(is_serial_day)) {
    doubt_ = fmt::format(
        "{} could be a spreadsheet's count of days, or seconds; give --time-unit d or --time-unit "
        "s",
        Quoted(first));
  }
  if (!packed_dates_ && all(LooksRounded) && (sample.size() > counts.size() || !IsDigits(first))) {
    doubt_ = fmt::format(
        "times such as {} were rounded, as by a spreadsheet, and have lost digits; export them "
        "again as text or as dates",
        Quoted(first));
  }
}

// A year changes less than a day does, so in 24-03-13 and 24-03-19 it may well come first.
void TimeReader::StudyDates(std::span<const std::string> sample) {
  std::optional<DateOrder> shown;
  std::vector<int> firsts;
  std::vector<int> lasts;
  bool could_lead = true;
  int slack = 1;
  for (const std::string& cell : sample) {
    const std::optional<WrittenTime> time = IsCount(cell) ? std::nullopt : ParseTime(cell);
    if (!time) continue;
    american_ = american_ || IsListed(" CDT EST EDT MST MDT PST PDT ", std::string(time->zone));
    if (time->order) continue;
    const auto [first, second, last] = time->date;
    if (!shown && std::max(first, second) > 12)
      shown = first > 12 ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
    could_lead = could_lead && time->short_numbers && second <= 12 && last >= 1 && last <= 31;
    firsts.push_back(first);
    lasts.push_back(last);
    if (time->mark == '-') slack = 0;
  }
  if (order_ || firsts.empty()) return;
  const auto spread = [](auto& numbers) {
    return std::ranges::max(numbers) - std::ranges::min(numbers);
  };
  year_in_doubt_ = could_lead && spread(lasts) > spread(firsts) + slack;
  order_ = shown;
}

// Counts are told apart by size: 100 billion seconds are over 3,000 years.
absl::StatusOr<int64_t> TimeReader::ReadCount(std::string_view cell) const {
  if (!doubt_.empty()) return InvalidArgument("{}", doubt_);
  const auto whole = WholeNumber(cell);
  ASSIGN_OR_RETURN(const double count,
                   whole ? static_cast<double>(*whole) : ReadNumber(cell, std::nullopt));
  int64_t nanos = 1'000'000'000;
  for (double limit = 1e11; std::abs(count) >= limit && nanos > 1; limit *= 1000) nanos /= 1000;
  nanos = options_.nanos_per_unit.value_or(nanos);
  const double micros = count * static_cast<double>(nanos) / 1000;
  if (std::abs(micros) > 1e18)
    return InvalidArgument("the time {} is too far off; give --time-unit", Quoted(cell));
  return whole ? static_cast<int64_t>(static_cast<__uint128_t>(*whole) * nanos / 1000)
               : std::llround(micros);
}

absl::StatusOr<absl::CivilDay> TimeReader::DayOf(const WrittenTime& time,
                                                 std::string_view cell) const {
  auto [year, month, day] = time.date;
  if (!time.order) {
    if (year_in_doubt_) {
      return InvalidArgument(
          "in {} the year could come first or last; give --date-order ymd, --date-order dmy or "
          "--date-order mdy",
          Quoted(cell));
    }
    if (!order_ && time.date[0] != time.date[1]) {
      return InvalidArgument(
          "in {} the day or the month could come first; give --date-order dmy or --date-order mdy",
          Quoted(cell));
    }
    if (order_ != DateOrder::kYearFirst) std::swap(year, day);
    if (order_ == DateOrder::kMonthFirst) std::swap(month, day);
    if (year < 100) year = FullYear(year);
  }
  const absl::CivilDay civil(year, month, day);
  if (civil.month() == month && civil.day() == day) return civil;
  return InvalidArgument("{} is no day of the calendar; mend it{}", Quoted(cell),
                         time.order ? "" : ", or give --date-order");
}

absl::StatusOr<absl::TimeZone> TimeReader::ZoneOf(const WrittenTime& time) const {
  if (time.zone.empty()) return options_.time_zone.value_or(absl::UTCTimeZone());
  if (time.zone == "CST" && american_) return absl::FixedTimeZone(-6 * 3600);
  if (const auto named = ZoneNamed(time.zone)) return *named;
  if (options_.time_zone) return *options_.time_zone;
  return InvalidArgument(
      "the zone {} is unknown, or has several meanings; give --time-zone with an offset such as "
      "+05:30, or a name such as America/Chicago",
      Quoted(time.zone));
}

absl::StatusOr<int64_t> TimeReader::ReadDate(std::string_view cell) {
  const std::optional<WrittenTime> time = IsDigits(cell) ? AsPacked(cell) : ParseTime(cell);
  if (!time) {
    return InvalidArgument(
        "{} is not a time; write seconds since 1970, or ISO 8601 as in 2024-03-01T10:30:00+01:00, "
        "or give --time-column",
        Quoted(cell));
  }
  ASSIGN_OR_RETURN(const absl::CivilDay day, DayOf(*time, cell));
  clocked_ = clocked_ || time->clock;
  (time->offset || !time->zone.empty() || options_.time_zone ? zoned_ : unzoned_) = true;
  const int64_t clock = time->clock.value_or(0);
  int offset = time->offset.value_or(0);
  if (!time->offset && (options_.time_zone || !time->zone.empty())) {
    ASSIGN_OR_RETURN(const absl::TimeZone zone, ZoneOf(*time));
    const absl::CivilSecond local = absl::CivilSecond(day) + clock / kSecondMicros;
    offset = static_cast<int>(local - absl::UTCTimeZone().At(zone.At(local).pre).cs);
  }
  return (day - absl::CivilDay(1970)) * kDayMicros - offset * kSecondMicros + clock;
}

absl::StatusOr<int64_t> TimeReader::Micros(std::string_view cell) {
  if (!IsCount(cell)) return ReadDate(cell);
  if (packed_dates_ && AsPacked(cell)) return ReadDate(cell);
  if (packed_dates_ && cell != "0" && cell != "-1") {
    return InvalidArgument(
        "{} is no date, as the numbers above it are; mend it, or give --time-unit if all are "
        "counts",
        Quoted(cell));
  }
  clocked_ = true;
  return ReadCount(cell);
}

absl::StatusOr<std::optional<int64_t>> TimeReader::Read(std::string_view cell) {
  cell = WithoutFormula(cell);
  if (IsNoTime(cell)) return std::nullopt;
  ASSIGN_OR_RETURN(const int64_t micros, Micros(cell));
  if (!IsCalendarEdge(micros)) {
    least_real_ = std::min(least_real_, micros);
  } else if (recent_) {
    return std::nullopt;
  } else {
    ++early_;
  }
  least_ = std::min(least_, micros);
  most_ = std::max(most_, micros);
  return micros;
}

absl::Status TimeReader::Finish(FileReport& report) const {
  if (early_ > 0 && least_real_ >= kRecentMicros && least_real_ != INT64_MAX) {
    return InvalidArgument(
        "the first rows have times such as 0 or 1970, which stand for none ({} in all), and the "
        "others are recent; remove those rows",
        early_);
  }
  if (least_ <= most_)
    report.Reading(fmt::format("times from {} to {}", TimeText(least_), TimeText(most_)));
  if (zoned_ && unzoned_) {
    report.Notice(
        "only some times have a zone, and the others are taken for UTC; --time-zone says "
        "otherwise");
  }
  if (unzoned_ && !clocked_)
    report.Notice(
        "the times are whole days, so users who adopted on one day give each other no credit");
  return absl::OkStatus();
}

std::string TimeText(int64_t micros) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%E*SZ", absl::FromUnixMicros(micros),
                          absl::UTCTimeZone());
}

bool TimesCover(Rows rows, size_t one, size_t other, const TableOptions& options) {
  const auto cells_at = [&](size_t position) {
    Cells cells;
    std::string joined;
    for (const SampleRow& row : rows)
      cells.emplace_back(TimeIn(row.fields, position, false, joined));
    return cells;
  };
  const Cells ours = cells_at(one);
  const Cells theirs = cells_at(other);
  if (ours == theirs) return one < other;
  TimeReader our_times(options, ours);
  TimeReader their_times(options, theirs);
  bool same = true;
  bool finer = true;
  for (size_t i = 0; i < ours.size(); ++i) {
    const auto our = our_times.Read(ours[i]);
    const auto their = their_times.Read(theirs[i]);
    if (!our.ok() || !their.ok()) return false;
    const int64_t day = their->value_or(0);
    const int64_t apart = our->has_value() && their->has_value() ? our->value_or(0) - day : 0;
    same = same && std::abs(apart) < kSecondMicros;
    finer = finer && day % kDayMicros == 0 && apart >= 0 && apart < kDayMicros;
  }
  return same ? one < other : finer;
}

}  // namespace trueseed
