// What tools do to a column of ids: they fill its gaps with words, and turn its numbers to floats.
#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace trueseed {

inline bool IsDigits(std::string_view cell) {
  return !cell.empty() && std::ranges::all_of(cell, [](char c) { return c >= '0' && c <= '9'; });
}

// Digits, perhaps after a minus.
inline bool IsInteger(std::string_view cell) {
  return IsDigits(cell.substr(cell.starts_with('-') ? 1 : 0));
}

// NULL, NA, None and the like, which could also be someone's name.
std::span<const std::string_view> MissingWords();

// \N, <NA> and the like, which could not.
bool IsMissingMark(std::string_view cell);

// Either.
bool IsMissing(std::string_view cell);

// A mark, or one of those words that hardly anybody is called: N/A, a dash or a question mark.
bool IsPlaceholder(std::string_view cell);

// What a spreadsheet writes beside a sum, such as "Grand Total".
bool IsTotal(std::string_view cell);

// ="007", which keeps a spreadsheet from dropping the zeros, is 007.
std::string_view WithoutFormula(std::string_view cell);

struct FloatId {
  std::string digits;
  bool exact;  // or else the writer may have rounded digits away
};

// The whole number that a float such as 108.0 or 1e+05 stands for.
std::optional<FloatId> AsFloatId(std::string_view cell);

// 2024-03-01, 1/3/2024 or 1 Mar 2024, perhaps with a time; or a time of day.
bool IsDate(std::string_view cell);

}  // namespace trueseed
