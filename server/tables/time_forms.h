// The ways in which dates and times are written.
#pragma once

#include <absl/time/time.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "server/tables/table_options.h"

namespace trueseed {

struct WrittenTime {
  std::array<int, 3> date{};       // the year, month and day if `order` says so; else as written
  std::optional<DateOrder> order;  // kYearFirst, where the text leaves no doubt
  bool short_numbers = false;      // all three have two digits, so any could be the year
  char mark = 0;                   // between them
  std::optional<int64_t> clock;    // microseconds since midnight
  std::optional<int> offset;       // seconds east of Greenwich
  std::string_view zone;           // a name that gives no offset by itself
};

// For a year of two digits, as in POSIX: from 1969 to 2068.
constexpr int FullYear(int year) { return year + (year < 69 ? 2000 : 1900); }

// Empty if the text is no date, or its clock or offset cannot be.
std::optional<WrittenTime> ParseTime(std::string_view text);

// Whether it is one, and not a plain number.
bool ReadsAsDate(std::string_view text);

// Such as 10:30 or 10:30:05.5.
bool IsTimeOfDay(std::string_view cell);

// Whether a word can follow a time of day as a part of it: PM, CET or +01:00.
bool ContinuesTime(std::string_view word);

// For an offset such as +05:30, an abbreviation with one meaning, or a name such as Europe/Berlin.
std::optional<absl::TimeZone> ZoneNamed(std::string_view name);

}  // namespace trueseed
