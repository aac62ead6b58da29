#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "server/tables/table_options.h"
#include "server/tables/table_shape.h"
#include "server/tables/time_forms.h"

namespace trueseed {

// Reads the times of one log: counts since 1970, and dates with or without a time and a zone.
class TimeReader {
 public:
  // `sample` shows whether days or months come first, and what numbers mean. `options` must outlive
  // the reader.
  TimeReader(const TableOptions& options, std::span<const std::string> sample);

  // In microseconds since 1970. Empty for a cell that stands for no time: a word such as NULL, or
  // a value that programs write in place of none, such as 1970 among recent times.
  absl::StatusOr<std::optional<int64_t>> Read(std::string_view cell);

  // Says what was read. Fails if the sample has hidden that some times were such values.
  absl::Status Finish(FileReport& report) const;

 private:
  void StudyNumbers(std::span<const std::string> sample);
  void StudyDates(std::span<const std::string> sample);
  absl::StatusOr<int64_t> Micros(std::string_view cell);
  absl::StatusOr<int64_t> ReadCount(std::string_view cell) const;
  absl::StatusOr<int64_t> ReadDate(std::string_view cell);
  absl::StatusOr<absl::CivilDay> DayOf(const WrittenTime& time, std::string_view cell) const;
  absl::StatusOr<absl::TimeZone> ZoneOf(const WrittenTime& time) const;

  const TableOptions& options_;
  std::optional<DateOrder> order_;
  std::string doubt_;          // why the sample's numbers cannot be read, if they cannot
  bool packed_dates_ = false;  // all of them are like 20240301
  bool year_in_doubt_ = false;
  bool american_ = false;  // the sample has CDT or the like, which tells what CST is
  bool recent_ = false;    // all its real times are
  bool zoned_ = false;
  bool unzoned_ = false;
  bool clocked_ = false;
  uint64_t early_ = 0;  // times that were kept, although they may stand for none
  int64_t least_real_ = INT64_MAX;
  int64_t least_ = INT64_MAX;
  int64_t most_ = INT64_MIN;
};

// In ISO 8601 and UTC.
std::string TimeText(int64_t micros);

// The time in a row's column `at`. A date and its time of day may stand in two columns, or be split
// by blanks. The result may point into `joined`.
template <typename Fields>
std::string_view TimeIn(const Fields& fields, size_t at, bool by_blanks, std::string& joined) {
  if (at >= fields.size()) return "";
  if (at > 0 && IsTimeOfDay(fields[at])) --at;
  if (at + 1 == fields.size() || !IsTimeOfDay(fields[at + 1]) || !ParseTime(fields[at]).has_value())
    return fields[at];
  joined.assign(fields[at]).append(" ").append(fields[at + 1]);
  for (at += 2; by_blanks && at < fields.size() && ContinuesTime(fields[at]); ++at)
    joined.append(" ").append(fields[at]);
  return joined;
}

// Whether column `one` has the times of `other`, or the same days with a clock.
bool TimesCover(Rows rows, size_t one, size_t other, const TableOptions& options);

}  // namespace trueseed
