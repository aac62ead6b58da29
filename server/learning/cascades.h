#pragma once

#include <vector>

#include "server/graph/out_edges.h"
#include "server/learning/sweep.h"

namespace trueseed {

struct Spreading {
  double mean = 0;
  double margin = 0;  // 95%
  std::vector<double> by_campaign;
};

struct Initiators {
  std::vector<NodeId> users;
  // Those of them who were exposed, but adopted too late for that to count, rising. They spread as
  // the others do, and a cascade can still reach them.
  std::vector<NodeId> late;
};

// The users that independent cascades from these sets reach beyond them, summed over the sets. It
// simulates until the margin is 1%, or a bound on the work is met. Where the cascades are far
// larger than their starts and the graph together, each run follows only some of them to the end.
absl::StatusOr<Spreading> SimulateCascades(const Graph& graph, const RowModel& model,
                                           const std::vector<Initiators>& starts,
                                           MemoryBudget& budget, const Supervision& supervision);

}  // namespace trueseed
