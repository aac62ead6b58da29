#include "client/cli/follower_graph.h"

#include <algorithm>
#include <string>

#include "server/base/portable_math.h"
#include "server/base/status.h"
#include "server/sampling/random.h"

namespace trueseed {

absl::Status WriteFollowerGraph(uint32_t nodes, uint64_t edges, uint64_t seed,
                                GraphWriter& writer) {
  for (uint32_t node = 0; node < nodes; ++node)
    RETURN_IF_ERROR(writer.AddNode(std::to_string(node)));
  // The cube of a uniform number has density x^(-2/3). The offset tames the first few nodes.
  constexpr double kOffset = 8;
  const double low = Exp(Log(kOffset) / 3);
  const double high = Exp(Log(kOffset + nodes) / 3);
  const auto pick = [&](Dice& dice) {
    const double root = low + dice.Uniform() * (high - low);
    return std::to_string(
        static_cast<uint32_t>(std::clamp(root * root * root - kOffset, 0.0, nodes - 1.0)));
  };
  for (uint64_t edge = 0; edge < edges; ++edge) {
    Dice dice(SubKey(SubKey(0, seed), edge));
    const std::string source = pick(dice);
    RETURN_IF_ERROR(writer.AddEdge({source, pick(dice)}));
  }
  return absl::OkStatus();
}

}  // namespace trueseed
