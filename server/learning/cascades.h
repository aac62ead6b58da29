#pragma once

#include <functional>
#include <vector>

#include "server/graph/graph.h"
#include "server/learning/sweep.h"

namespace trueseed {

// Replaces `row` by the probabilities of the edges into `target`.
using RowModel = std::function<void(NodeId target, std::vector<double>& row)>;

struct Spreading {
  double mean = 0;
  double margin = 0;  // 95%
};

// The users that independent cascades from these sets reach beyond them, summed over the sets. It
// simulates until the margin is 1%, or a bound on the work is met. Where the cascades are far
// larger than their starts and the graph together, each run follows only some of them to the end.
absl::StatusOr<Spreading> SimulateCascades(const Graph& graph, const RowModel& model,
                                           const std::vector<std::vector<NodeId>>& starts,
                                           MemoryBudget& budget, const Supervision& supervision);

}  // namespace trueseed
