#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "client/readers/file_options.h"

namespace trueseed {

// Reads the times of one log: counts since 1970, and dates with or without a time and a zone.
class TimeReader {
 public:
  explicit TimeReader(const FileOptions& options)
      : day_first_(options.day_first),
        nanos_per_unit_(options.nanos_per_unit),
        serial_days_(options.lengths_of_time_matter && !nanos_per_unit_) {}

  // Lets a cell of the sample show whether days or months come first, and what numbers mean.
  void Study(std::string_view cell);

  // In microseconds since 1970. A time with no zone is taken for UTC.
  absl::StatusOr<int64_t> Read(std::string_view cell);

  void Report(FileReport& report) const;

 private:
  absl::StatusOr<int64_t> ReadCount(std::string_view cell) const;
  absl::StatusOr<int64_t> ReadDate(std::string_view cell);

  std::optional<bool> day_first_;
  const std::optional<int64_t> nanos_per_unit_;
  bool serial_days_;  // all of the sample's numbers could be a spreadsheet's days, and it matters
  bool packed_dates_ = true;  // all of the sample's numbers are like 20240301
  bool zoned_ = false;
  bool unzoned_ = false;
  bool clocked_ = false;
};

// Such as 10:30 or 10:30:05.5.
bool IsTimeOfDay(std::string_view cell);

}  // namespace trueseed
