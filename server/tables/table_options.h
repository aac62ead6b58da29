// What a user can say about a table, and what its reader tells the user. Each option overrides a
// guess, and is named as its flag is.
#pragma once

#include <absl/time/time.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "server/base/status.h"

namespace trueseed {

enum class DateOrder : uint8_t { kDayFirst, kMonthFirst, kYearFirst };

// Gives those of some ids that the graph has.
using NodeFinder =
    std::function<absl::StatusOr<std::vector<std::string>>(const std::vector<std::string>&)>;

struct TableOptions {
  // Sets the option of --decimal, --date-order, --time-unit, --time-zone or --cost-unit. An empty
  // `value` does nothing.
  absl::Status Set(std::string_view flag, const std::string& value);

  std::optional<char> decimal;
  bool ids_as_text = false;
  bool drop_incomplete = false;
  bool made_from_json = false;  // no flag: the text is not the user's own
  NodeFinder find_nodes;        // no flag: set if the table is about a stored graph

  // Edges.
  std::optional<bool> undirected;
  bool reverse = false;

  // Times.
  std::optional<DateOrder> date_order;
  std::optional<int64_t> nanos_per_unit;  // of times that are plain numbers
  std::optional<absl::TimeZone> time_zone;
  bool lengths_of_time_matter = false;  // no flag: more than the times' order is used

  // Costs.
  std::optional<int64_t> micros_per_unit;
};

class FileReport {
 public:
  // These say something about the file at `place`, once, however often and wherever it is seen.
  void Notice(const std::string& text) { Say(text, notices); }
  void Reading(const std::string& text) { Say(text, readings); }

  // Puts the first few rows in words. Only then is `describe` called.
  template <typename Describe>
  void Row(Describe describe) {
    if (rows_described_ == kRowsToDescribe) return;
    ++rows_described_;
    Reading(describe());
  }

  void Detect(std::string_view what) {
    if (std::ranges::count(detected, what) == 0) detected.emplace_back(what);
  }

  std::string place;                  // the file being read
  std::vector<std::string> detected;  // "gzip", "UTF-16LE", "comma-separated", ...
  std::vector<std::string> notices;   // guesses that the user should know of
  std::vector<std::string> readings;  // the columns, units, first rows and ranges, in words
  std::vector<std::string> examples;  // the first edges, in words

 private:
  static constexpr int kRowsToDescribe = 2;

  void Say(const std::string& text, std::vector<std::string>& list) {
    constexpr size_t kMost = 20;
    if (list.size() == kMost || std::ranges::count(said_, text) > 0) return;
    said_.push_back(text);
    list.push_back(place.empty() ? text : place + ": " + text);
  }

  std::vector<std::string> said_;
  int rows_described_ = 0;
};

}  // namespace trueseed
