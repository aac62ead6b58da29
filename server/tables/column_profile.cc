#include "server/tables/column_profile.h"

#include <absl/strings/match.h>

#include <algorithm>

#include "server/tables/id_cell.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

void Count(const std::string& cell, std::optional<uint64_t>& last, ColumnProfile& column) {
  const auto mended = AsFloatId(cell);
  const std::string& value = mended ? mended->digits : cell;
  const bool integer = IsInteger(value);
  const bool fraction = !integer && IsNumber(value);
  column.integers += static_cast<size_t>(integer);
  column.fractions += static_cast<size_t>(fraction);
  column.dates += static_cast<size_t>(!integer && !fraction && IsDate(value));
  column.clock_counts +=
      static_cast<size_t>(integer && value[0] == '1' && (value.size() == 10 || value.size() == 13));
  column.truths += static_cast<size_t>(absl::EqualsIgnoreCase(value, "true") ||
                                       absl::EqualsIgnoreCase(value, "false"));
  column.shortest = std::min(column.shortest, value.size());
  column.longest = std::max(column.longest, value.size());
  const std::optional<uint64_t> number = WholeNumber(value);
  const bool first = column.filled++ == 0;
  column.counts_up = number && (first || (column.counts_up && number > last));
  column.consecutive =
      column.counts_up && (first || (column.consecutive && number == last.value_or(0) + 1));
  column.largest = std::max(column.largest, number.value_or(0));
  last = number;
  column.fingerprint = 31 * column.fingerprint + std::hash<std::string>()(value);
  column.values.insert(value);
}

}  // namespace

std::vector<ColumnProfile> Profile(Rows rows, size_t width) {
  std::vector<ColumnProfile> columns(width);
  std::vector<std::optional<uint64_t>> last(width);
  for (const SampleRow& row : rows) {
    for (size_t i = 0; i < std::min(width, row.fields.size()); ++i) {
      const std::string cell(WithoutFormula(row.fields[i]));
      if (!cell.empty() && !IsMissing(cell) && !IsTotal(cell)) Count(cell, last[i], columns[i]);
    }
  }
  return columns;
}

size_t Shared(const ColumnProfile& one, const ColumnProfile& other) {
  return std::ranges::count_if(one.values,
                               [&](auto& value) { return other.values.contains(value); });
}

double Overlap(const ColumnProfile& one, const ColumnProfile& other) {
  const auto shared = static_cast<double>(Shared(one, other));
  return shared /
         std::max(1.0, static_cast<double>(one.values.size() + other.values.size()) - shared);
}

bool AreAlike(const ColumnProfile& one, const ColumnProfile& other) {
  if (one.holds_numbers() && other.holds_numbers()) {
    return one.holds_fractions() == other.holds_fractions() && one.shortest <= other.longest + 1 &&
           other.shortest <= one.longest + 1;
  }
  const auto is_text = [](const ColumnProfile& column) {
    return !column.holds_numbers() && !column.holds_dates();
  };
  return (is_text(one) && is_text(other)) || 2 * Shared(one, other) > one.values.size();
}

}  // namespace trueseed
