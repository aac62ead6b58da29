#pragma once

#include <cstdint>
#include <utility>

#include "trueseed/graph_writer.h"

namespace trueseed {

// A seeded random graph on the ids 0 to `nodes` - 1, whose degrees have a heavy tail of exponent
// 2.5 (Chung and Lu). A few of the edges are self-loops or repeats.
class FollowerGraph {
 public:
  FollowerGraph(uint32_t nodes, uint64_t edges, uint64_t seed);

  uint32_t nodes() const { return nodes_; }
  uint64_t edges() const { return edges_; }
  uint64_t seed() const { return seed_; }

  // The source and the target.
  std::pair<uint32_t, uint32_t> EdgeAt(uint64_t index) const;

  absl::Status WriteTo(GraphWriter& writer) const;

 private:
  uint32_t nodes_;
  uint64_t edges_;
  uint64_t seed_;
  double low_;
  double high_;
};

}  // namespace trueseed
