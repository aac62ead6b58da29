#pragma once

#include <simdjson.h>

#include "client/readers/graphs/edge_stream.h"

namespace trueseed {

// A graph as NetworkX, D3, Cytoscape and graphology write it. `graph` has its nodes and direction.
// `nodes` is an array, or an object by id.
absl::Status ReadNodeLink(simdjson::dom::element nodes, simdjson::dom::array links,
                          std::optional<bool> undirected, EdgeStream& edges);

}  // namespace trueseed
