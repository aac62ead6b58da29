// The columns that a reader wants from a table, each by the role that it plays.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace trueseed {

using Cells = std::vector<std::string>;

struct SampleRow {
  uint64_t line;
  std::string text;
  Cells fields;
};

using Rows = std::span<const SampleRow>;

inline constexpr size_t kUnfound = SIZE_MAX;

// In the order of the API's ColumnRole.
enum class Role : uint8_t {
  kSource = 1,
  kTarget,
  kProbability,
  kStrength,
  kNode,  // whom a row of a list is about
  kWeight,
  kCost,
  kCurrency,
  kAdvertiser,
  kArm,
  kBlock,
  kCampaign,
  kAdopter,
  kTime,
  kFilter,  // only ever found by its flag
};

struct Column {
  enum class Holds : uint8_t { kNodes, kLabels, kNumbers, kTimes };

  bool numeric() const { return holds == Holds::kNumbers; }

  Role role;
  std::string_view noun;  // "user"
  std::string_view flag;  // that names it, if one does
  Holds holds;
  std::vector<std::string_view> names;  // headings that mean it, best first, as Normalized() gives
  std::string chosen;                   // by the flag
  std::optional<size_t> position;       // if `chosen` is a number
};

Column ColumnFor(Role role, std::string chosen = "");

// Where the header has the name that the flag gave, or else one that means the column.
size_t FindByName(const Cells& header, const Column& column);

// For a column that a table need not have: where a heading names it beyond doubt.
size_t FindOptional(const Cells& header, Role role);

struct TableShape {
  bool one_column() const { return columns.size() == 1; }
  bool has_edges() const { return columns[0].role == Role::kSource; }

  std::vector<Column> columns;                    // in their order in a file with no header
  std::function<bool(std::string_view)> is_node;  // if the nodes are at hand
};

}  // namespace trueseed
