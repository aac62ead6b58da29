#include "client/readers/graphs/counts_line.h"

#include <algorithm>

namespace trueseed {
namespace {

constexpr uint64_t kFewCountedRows = 8;    // so few match by chance
constexpr uint64_t kManyCountedRows = 20;  // so many hardly do

bool Near(uint64_t stated, uint64_t found) {
  return std::max(stated, found) - std::min(stated, found) <= std::max<uint64_t>(1, found / 4);
}

}  // namespace

CountsVerdict JudgeFirstRow(const CountsEvidence& evidence) {
  const auto [first, second, first_is_node, second_is_node, nodes, largest_id, rows] = evidence;
  // Isolated nodes count too, and an undirected edge may be listed twice or counted twice.
  const bool exact =
      second == rows && (first == nodes || first == largest_id || first == largest_id + 1);
  const bool near_nodes = Near(first, nodes) || Near(first, largest_id + 1);
  const bool near_edges = Near(second, rows) || second == 2 * rows || 2 * second == rows;
  const bool strangers = !first_is_node && !second_is_node;
  if (rows == 0) return CountsVerdict::kEdge;
  if (exact) {
    const bool plausible_edge = rows < kFewCountedRows
                                    ? second_is_node
                                    : rows < kManyCountedRows && first_is_node && second_is_node;
    return plausible_edge ? CountsVerdict::kAmbiguous : CountsVerdict::kCounts;
  }
  if (rows < kFewCountedRows)
    return strangers && first == nodes && Near(second, rows) ? CountsVerdict::kAmbiguous
                                                             : CountsVerdict::kEdge;
  if (near_edges && !second_is_node && (near_nodes || (strangers && first > largest_id)))
    return CountsVerdict::kCounts;
  if (near_nodes && Near(second, rows) && first >= largest_id && rows >= kManyCountedRows)
    return CountsVerdict::kAmbiguous;
  if (strangers && near_nodes && first >= largest_id && second > largest_id + 2)
    return CountsVerdict::kAmbiguous;
  return strangers && first >= largest_id ? CountsVerdict::kDoubtfulEdge : CountsVerdict::kEdge;
}

bool CouldBeCounts(uint64_t first, uint64_t second, uint64_t largest_id, uint64_t rows) {
  return first >= largest_id || rows < kFewCountedRows || second >= rows / 2;
}

}  // namespace trueseed
