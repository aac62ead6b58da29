#pragma once

#include "server/graph/graph.h"
#include "server/sampling/model.h"

namespace trueseed {

// Refuses a valid model that makes no sense on this graph. May read all of its edges.
absl::Status CheckModelOnGraph(const Model& model, const Graph& graph);

}  // namespace trueseed
