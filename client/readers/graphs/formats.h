// One reader for each graph format. Each takes UTF-8 text, and holds no more than the nodes in
// memory.
#pragma once

#include "client/readers/graphs/edge_stream.h"

namespace trueseed {

// SNAP, KONECT, CSV, TSV, and lists that start with their counts.
absl::Status ReadEdgeList(Input& text, EdgeStream& edges);
absl::Status ReadMatrixMarket(Input& text, EdgeStream& edges);
absl::Status ReadPajek(Input& text, EdgeStream& edges);
absl::Status ReadGml(Input& text, EdgeStream& edges);
absl::Status ReadGraphMl(Input& text, EdgeStream& edges);

// Reads the format that the options name, or else the one that the content shows.
absl::Status ReadGraph(Input& text, const FileOptions& options, FileReport& report,
                       GraphWriter& writer);

}  // namespace trueseed
