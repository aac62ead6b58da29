#include "client/cli/generators/follower_graph.h"

#include <algorithm>
#include <string>

#include "server/base/portable_math.h"
#include "server/base/status.h"
#include "server/sampling/random.h"

namespace trueseed {

// The cube of a uniform number has density x^(-2/3). The offset tames the first few nodes.
constexpr double kOffset = 8;

FollowerGraph::FollowerGraph(uint32_t nodes, uint64_t edges, uint64_t seed)
    : nodes_(nodes),
      edges_(edges),
      seed_(seed),
      low_(Exp(Log(kOffset) / 3)),
      high_(Exp(Log(kOffset + nodes) / 3)) {}

std::pair<uint32_t, uint32_t> FollowerGraph::EdgeAt(uint64_t index) const {
  Dice dice(SubKey(SubKey(0, seed_), index));
  const auto pick = [&] {
    const double root = low_ + dice.Uniform() * (high_ - low_);
    return static_cast<uint32_t>(std::clamp(root * root * root - kOffset, 0.0, nodes_ - 1.0));
  };
  const uint32_t source = pick();
  return {source, pick()};
}

absl::Status FollowerGraph::WriteTo(GraphWriter& writer) const {
  for (uint32_t node = 0; node < nodes_; ++node)
    RETURN_IF_ERROR(writer.AddNode(std::to_string(node)));
  for (uint64_t edge = 0; edge < edges_; ++edge) {
    const auto [source, target] = EdgeAt(edge);
    RETURN_IF_ERROR(writer.AddEdge({std::to_string(source), std::to_string(target)}));
  }
  return absl::OkStatus();
}

}  // namespace trueseed
