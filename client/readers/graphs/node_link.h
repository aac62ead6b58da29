#pragma once

#include <simdjson.h>

#include "client/readers/graphs/edge_stream.h"

namespace trueseed {

// A graph as NetworkX, D3, Cytoscape and graphology write it. `nodes` is an array, or an object by
// id. `undirected` is what the file says of all links, which a link's own flag overrides.
absl::Status ReadNodeLink(simdjson::dom::element nodes, simdjson::dom::array links,
                          std::optional<bool> undirected, EdgeStream& edges);

}  // namespace trueseed
