#pragma once

#include <simdjson.h>

#include "client/readers/graphs/edge_stream.h"

namespace trueseed {

// A graph as NetworkX, D3, Cytoscape and graphology write it. `graph` has its nodes and direction.
absl::Status ReadNodeLink(simdjson::dom::object graph, simdjson::dom::array nodes,
                          simdjson::dom::array links, EdgeStream& edges);

}  // namespace trueseed
