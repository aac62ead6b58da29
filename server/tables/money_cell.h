#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "server/tables/table_options.h"

namespace trueseed {

// Whether the cell is an amount with a sign or a code, such as $40 or 1 250,00 EUR.
bool ShowsCurrency(std::string_view cell);

// Whether the heading names micros, cents or a currency.
bool NamesUnit(std::string_view heading);

// Reads the costs in one column, which must be in one currency.
class MoneyReader {
 public:
  // `heading` is empty if there is none. `sample` shows the unit and the decimal mark.
  MoneyReader(const TableOptions& options, std::string heading,
              std::span<const std::string_view> sample);

  // From 1 to kMaxMicros. Empty for a placeholder.
  absl::StatusOr<std::optional<int64_t>> Read(std::string_view cell);

  // Takes a currency's sign or code, as a column of its own may give it.
  absl::Status Meet(std::string_view currency);

  // Says what was read. Bare numbers under a heading such as `price` are micros, unless they and
  // `earlier_total` come to less than the plan's `largest_sum`.
  absl::Status Finish(int64_t largest_sum, double earlier_total, FileReport& report) const;

 private:
  absl::StatusOr<double> NumberIn(std::string_view digits) const;

  const std::string heading_;
  const bool stated_;  // the user has given the unit
  const bool drops_words_;
  std::optional<char> decimal_;
  int64_t unit_ = 1;  // in micros
  bool assumed_ = false;
  std::string code_;  // of the currency, once one is seen
  std::string sign_;  // one that several currencies share
  uint64_t rounded_ = 0;
  double total_ = 0;
  int64_t least_ = INT64_MAX;
  int64_t most_ = 0;
};

}  // namespace trueseed
