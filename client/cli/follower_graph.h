#pragma once

#include <cstdint>

#include "trueseed/graph_writer.h"

namespace trueseed {

// Writes a seeded random graph on the ids 0 to `nodes` - 1, whose degrees have a heavy tail of
// exponent 2.5 (Chung and Lu). A few of the edges are self-loops or repeats.
absl::Status WriteFollowerGraph(uint32_t nodes, uint64_t edges, uint64_t seed, GraphWriter& writer);

}  // namespace trueseed
