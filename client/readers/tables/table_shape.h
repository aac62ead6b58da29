// The columns that a reader wants from a table.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace trueseed {

using Cells = std::vector<std::string>;

inline constexpr size_t kUnfound = SIZE_MAX;

struct Column {
  enum class Holds : uint8_t { kNodes, kLabels, kNumbers, kTimes };

  bool numeric() const { return holds == Holds::kNumbers; }

  std::string_view flag;                // that names it
  std::string chosen;                   // by that flag
  std::vector<std::string_view> names;  // headings that mean it, best first, as Normalized() gives
  Holds holds = Holds::kNodes;
  std::optional<size_t> position;  // if `chosen` is a number; FindLayout() sets it
};

struct TableShape {
  bool one_column() const { return columns.size() == 1; }
  bool has_edges() const {
    return columns.size() > 1 && columns[0].holds == Column::Holds::kNodes &&
           columns[1].holds == Column::Holds::kNodes;
  }

  std::vector<Column> columns;                    // in their order in a file with no header
  std::function<bool(std::string_view)> is_node;  // if the nodes are known already
};

}  // namespace trueseed
