#pragma once

#include <absl/container/flat_hash_set.h>

#include <span>
#include <string>
#include <vector>

#include "server/tables/table_shape.h"

namespace trueseed {

// What a column of the sample holds. Missing cells are left out, and 108.0 counts as 108.
struct ColumnProfile {
  bool holds_integers() const { return Mostly(integers); }
  bool holds_numbers() const { return Mostly(integers + fractions); }
  bool holds_fractions() const { return holds_numbers() && 4 * fractions >= filled; }
  bool holds_truths() const { return Mostly(truths); }
  bool holds_dates() const { return Mostly(dates); }
  bool holds_clock_counts() const { return Mostly(clock_counts); }
  bool holds_row_numbers() const {
    return consecutive && (values.contains("0") || values.contains("1"));
  }
  bool is_unique() const { return values.size() == filled; }

  size_t filled = 0;
  size_t integers = 0;
  size_t fractions = 0;
  size_t dates = 0;
  size_t truths = 0;        // true or false
  size_t clock_counts = 0;  // integers that could be this century's seconds or milliseconds
  size_t shortest = SIZE_MAX;
  size_t longest = 0;
  uint64_t largest = 0;
  size_t fingerprint = 0;    // equal for two columns that agree on every row
  bool counts_up = false;    // each row's number is above the last
  bool consecutive = false;  // by one
  absl::flat_hash_set<std::string> values;

 private:
  bool Mostly(size_t count) const { return count > 0 && 10 * count >= 9 * filled; }
};

// A profile for each of `width` columns.
std::vector<ColumnProfile> Profile(Rows rows, size_t width);

// The values that both hold, and their share of those that either does.
size_t Shared(const ColumnProfile& one, const ColumnProfile& other);
double Overlap(const ColumnProfile& one, const ColumnProfile& other);

// Whether both could be drawn from one population, going by their kind and size.
bool AreAlike(const ColumnProfile& one, const ColumnProfile& other);

}  // namespace trueseed
