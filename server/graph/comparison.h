// Two graphs side by side, with their nodes matched by id.
#pragma once

#include "server/base/stop_check.h"
#include "server/graph/graph.h"

namespace trueseed {

inline constexpr NodeId kNoNode = UINT32_MAX;

struct NodeMatch {
  Reservation memory;
  std::vector<NodeId> nodes;  // for each node of one graph, the other's, or kNoNode
};

absl::StatusOr<NodeMatch> MatchNodes(const Graph& from, const Graph& to, MemoryBudget& budget);

// Parallel edges count as one.
struct GraphDifference {
  uint32_t nodes_added = 0;
  uint32_t nodes_removed = 0;
  uint64_t edges_added = 0;
  uint64_t edges_removed = 0;
  uint64_t values_changed = 0;
  uint32_t weights_changed = 0;
  uint32_t candidates_changed = 0;
};

absl::StatusOr<GraphDifference> Compare(const Graph& before, const Graph& after,
                                        MemoryBudget& budget, const StopCheck& stop);

// `after`, which has no parallel edges, with the probability that each had in `before`, or else
// `prior`.
absl::StatusOr<Graph> CarryProbabilities(const Graph& before, const Graph& after, float prior,
                                         MemoryBudget& budget, const StopCheck& stop);

}  // namespace trueseed
