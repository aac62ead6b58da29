// Tables about nodes: lists, weights and assignments.
#pragma once

#include <functional>
#include <string_view>

#include "client/readers/tables/table.h"

namespace trueseed {

// An error of `take` gets its line.
absl::Status ForEachRow(TextTable& table, const std::function<absl::Status()>& take);

// Refuses a row of several fields, unless something says which of them is the node.
absl::Status CheckOneNode(const TextTable& table);

// Says whether an id is in the graph. Where it is set, any other id is an error with its line.
using NodeCheck = std::function<bool(std::string_view)>;

absl::Status ReadNodeList(Input& text, const FileOptions& options, FileReport& report,
                          const NodeCheck& is_node,
                          const std::function<absl::Status(std::string_view node)>& take);

absl::Status ReadWeights(
    Input& text, const FileOptions& options, FileReport& report, const NodeCheck& is_node,
    const std::function<absl::Status(std::string_view node, double weight)>& take);

// Rows `node,cost`, for a plan whose largest sum is `largest_sum` micros.
absl::Status ReadCosts(
    Input& text, const FileOptions& options, FileReport& report, int64_t largest_sum,
    const std::function<absl::Status(std::string_view node, double micros)>& take);

// Rows `advertiser,node`, or a column of seeds under each advertiser's name.
absl::Status ReadAssignments(
    Input& text, const FileOptions& options, FileReport& report,
    const std::function<absl::Status(std::string_view advertiser, std::string_view node)>& take);

// Rows `node,arm,block`. With no third column, `block` is empty.
absl::Status ReadArms(Input& text, const FileOptions& options, FileReport& report,
                      const std::function<absl::Status(std::string_view node, bool seeded,
                                                       std::string_view block)>& take);

// Rows `advertiser,node`, or else a list of nodes, for which `advertiser` is empty.
absl::Status ReadPlacements(
    Input& text, const FileOptions& options, FileReport& report,
    const std::function<absl::Status(std::string_view advertiser, std::string_view node)>& take);

}  // namespace trueseed
