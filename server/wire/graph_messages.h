// Graphs between their messages and the engine's types.
#pragma once

#include "server/graph/comparison.h"
#include "server/graph/graph_builder.h"
#include "trueseed/v1/graph.pb.h"

namespace trueseed {

absl::StatusOr<Probabilities> FromMessage(const v1::Probability& message);

EdgeBatch EdgesOf(const v1::GraphChunk& chunk);

// Gives an untrusted chunk to the builder.
absl::Status AddChunk(const v1::GraphChunk& chunk, GraphBuilder& builder);

// The graph as chunks that import to the same graph: all nodes first, and then all edges.
absl::Status ForEachChunk(const Graph& graph,
                          const std::function<absl::Status(v1::GraphChunk&)>& emit);

// Says "assumed" or "given", by the rule, unless the graph says something already.
void CompleteProvenance(v1::Graph& graph);

v1::GraphChanges ToMessage(const GraphDifference& difference);

// The answer to an upload whose result equals the latest version.
v1::Graph Unchanged(v1::Graph latest, const v1::Graph& upload);

// Everything but the name, the version, the time and `undirected`.
v1::Graph Describe(const BuiltGraph& built);

// Whether its probabilities were learned or scaled, so that new edges get the provenance's prior.
inline bool HasPrior(const v1::Graph& graph) {
  return graph.provenance().source() == v1::Provenance::SOURCE_LEARNED ||
         graph.provenance().has_scale();
}

}  // namespace trueseed
