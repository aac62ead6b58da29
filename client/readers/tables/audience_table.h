// Reads an audience from a list, or from a table of users.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "client/readers/file_options.h"

namespace trueseed {

// Conditions on a row. It must meet one of those on each column, and none of the negated ones.
class RowFilter {
 public:
  // Each is COLUMN=VALUE or COLUMN!=VALUE.
  static absl::StatusOr<RowFilter> Parse(const std::vector<std::string>& conditions);

  std::vector<std::string> columns() const;

  // Takes a row's cells for columns(). Numbers match by value, so 7 is 7.0.
  bool Accepts(const std::function<std::string_view(size_t)>& cell);

  // Says which values no row had, or had in another case, and shows some that rows did have.
  std::vector<std::string> Misses() const;

 private:
  struct Condition {
    std::string value;
    bool negated;
    bool met = false;
    std::string near;  // a value that differs only in case
  };
  struct OnColumn {
    std::vector<Condition> conditions;
    std::set<std::string, std::less<>> seen;  // the first few
  };

  std::map<std::string, OnColumn> columns_;
};

absl::Status ReadAudience(
    Input& text, const FileOptions& options, FileReport& report, RowFilter& filter,
    const std::function<absl::Status(std::string_view user, double weight)>& take);

}  // namespace trueseed
