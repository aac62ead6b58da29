// Turns edges in any order into a graph's canonical rows, with two counting sorts: by source, to
// settle repeats and mirrors and learn the out-degrees, and then by target.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/base/stop_check.h"
#include "server/graph/graph.h"

namespace trueseed {

// Edges between nodes numbered by arrival.
struct EdgeBatch {
  std::vector<NodeId> sources;
  std::vector<NodeId> targets;
  std::vector<float> values;  // one for each edge, or none where probabilities are derived
  bool undirected = false;    // also add each reverse edge that no batch lists
};

// What became of the edges that were listed.
struct EdgeSummary {
  uint64_t listed = 0;
  uint64_t self_loops = 0;
  uint64_t repeats = 0;
  uint64_t mirrored = 0;  // reverse edges added
};

struct EdgeRows {
  PageArray<EdgeId> offsets;
  PageArray<NodeId> sources;
  PageArray<float> values;
  std::vector<NodeId> arrival_of;  // for each node of the graph, its number by arrival
  EdgeSummary summary;
};

// `by_id` holds all arrival numbers, sorted by id. The batches must be valid.
absl::StatusOr<EdgeRows> BuildEdgeRows(std::vector<EdgeBatch> batches,
                                       std::span<const NodeId> by_id, Probabilities probabilities,
                                       const StopCheck& stop);

}  // namespace trueseed
