#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "server/graph/graph_builder.h"

namespace trueseed {

// The numbers are those of the API.
enum class CandidateChange : uint8_t { kAmend = 0, kReplace = 1, kAll = 2 };

// Edges between nodes that are named in a list of their own.
struct NamedEdges {
  IdList nodes;
  std::vector<EdgeBatch> batches;
};

// Untrusted changes to a graph. Removals come first, so removing and adding an edge changes its
// value.
struct GraphEdits {
  NamedEdges removed_edges;  // with no values; all parallel edges go
  std::vector<std::string> removed_nodes;
  NamedEdges added;  // nodes that exist already may be named here too
  // For added edges with no value, on a graph that has values. Those that it has already stay as
  // they are.
  std::optional<float> default_value;
  std::vector<std::pair<std::string, double>> weights;
  CandidateChange candidate_change = CandidateChange::kAmend;
  std::vector<std::string> added_candidates;
  std::vector<std::string> removed_candidates;
  bool ignore_missing = false;  // count what is to be removed and is not there, and do not fail
};

struct EditedGraph {
  BuiltGraph built;  // its summary is of the added edges
  uint64_t edges_removed = 0;
  uint64_t nodes_removed = 0;
  uint64_t missing = 0;
};

// The graph that a fresh import of the result would give. The batches must have passed
// ValidateEdges().
absl::StatusOr<EditedGraph> Edit(const Graph& base, const GraphEdits& edits, MemoryBudget& budget,
                                 const StopCheck& stop = {});

}  // namespace trueseed
