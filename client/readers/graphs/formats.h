// One reader for each graph format. Each takes UTF-8 text, and holds no more than the nodes in
// memory, unless it is one JSON document.
#pragma once

#include "client/readers/graphs/edge_stream.h"

namespace trueseed {

// SNAP, KONECT, CSV, TSV, and lists that start with their counts.
absl::Status ReadEdgeList(Input& text, EdgeStream& edges);

// The same, for a table whose dialect is known.
absl::Status ReadEdgeTable(Input& text, Dialect dialect, const FileOptions& options,
                           EdgeStream& edges);

// A user and then its neighbours, on each row.
absl::Status ReadAdjacencyList(Input& text, EdgeStream& edges);

// JSON Lines, an array of records or pairs, or a node-link graph.
absl::Status ReadJson(Input& text, EdgeStream& edges);

absl::Status ReadMatrixMarket(Input& text, EdgeStream& edges);
absl::Status ReadPajek(Input& text, EdgeStream& edges);
absl::Status ReadGml(Input& text, EdgeStream& edges);
absl::Status ReadGraphMl(Input& text, EdgeStream& edges);

// Reads one file or part, in the format that the options name or else that its content shows.
absl::Status ReadGraph(Input& text, EdgeStream& edges);

// Call after the last.
absl::Status FinishGraph(EdgeStream& edges);

}  // namespace trueseed
