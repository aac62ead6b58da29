// The lines that database shells and notebooks print around a table.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace trueseed {

// A line of dashes, as in "----+----" or "|:--|--:|".
bool IsRule(std::string_view text);

struct Footer {
  std::optional<uint64_t> rows;  // that the whole table has
  bool cut_short = false;        // rows were left out, as "..." says
};

// Such as "(12 rows)", "12 rows in set (0.00 sec)" or "only showing top 20 rows".
std::optional<Footer> AsFooter(std::string_view text);

}  // namespace trueseed
