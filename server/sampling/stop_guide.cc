#include "server/sampling/stop_guide.h"

#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/parallel_for.h>

#include <algorithm>
#include <bit>
#include <vector>

namespace trueseed {
namespace {

constexpr uint64_t kEdgesToSweep = 1 << 21;  // a larger graph goes by out-degree alone
constexpr uint64_t kMostSweeps = 5;
constexpr uint64_t kEdgesPerVisit = 10;  // what a visit costs by itself
constexpr float kDiscount = 0.5;

double ChanceFrom(std::span<const NodeId> users, const Graph& graph, NodeId node,
                  std::vector<double>& probabilities) {
  const auto sources =
      graph.arrays().sources.span().subspan(graph.first_edge(node), graph.in_degree(node));
  probabilities.clear();
  double none = 1;
  for (const NodeId user : users) {
    for (const NodeId& parallel : std::ranges::equal_range(sources, user)) {
      if (probabilities.empty()) graph.RowProbabilities(node, probabilities);
      none *= 1 - probabilities[&parallel - sources.data()];
    }
  }
  return 1 - none;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const StopGuide>> StopGuide::Create(const Sampler& sampler,
                                                                   std::span<const SeedId> stops,
                                                                   MemoryBudget& budget) {
  const Model& model = sampler.model();
  if (stops.empty() || model.spread != Spread::kCascade || model.max_hops ||
      !sampler.users_are_seeds()) {
    return nullptr;
  }
  const Graph& graph = sampler.graph();
  StopGuide guide(stops, budget);
  RETURN_IF_ERROR(guide.memory_.Grow(graph.node_count() * sizeof(Node), "preparing the sentinels"));
  guide.nodes_ = PageArray<Node>(graph.node_count());
  tbb::parallel_for(tbb::blocked_range<NodeId>(0, graph.node_count(), 4096),
                    [&](const auto& range) {
                      std::vector<double> probabilities;
                      for (NodeId node = range.begin(); node < range.end(); ++node) {
                        guide.nodes_[node] = {CutAt(ChanceFrom(stops, graph, node, probabilities)),
                                              static_cast<uint32_t>(std::countl_zero(node))};
                      }
                    });
  guide.RankByNearness(graph);
  for (const SeedId stop : stops) guide.nodes_[stop].cut = kStop;
  return std::make_shared<const StopGuide>(std::move(guide));
}

// A node's nearness is the mean, over its in-neighbours, of their coins and a part of their own.
void StopGuide::RankByNearness(const Graph& graph) {
  const uint64_t sweeps =
      std::min(kMostSweeps, kEdgesToSweep / (graph.edge_count() + graph.node_count()));
  if (sweeps == 0) return;
  std::vector<float> worth(graph.node_count());
  const auto coin = [&](NodeId node) { return static_cast<float>(nodes_[node].cut) * 0x1p-31F; };
  for (NodeId node = 0; node < graph.node_count(); ++node) worth[node] = coin(node);
  for (uint64_t sweep = 0; sweep < sweeps; ++sweep) {
    for (NodeId node = 0; node < graph.node_count(); ++node) {
      float sum = 0;
      for (EdgeId edge = graph.first_edge(node); edge < graph.first_edge(node + 1); ++edge) {
        sum += worth[graph.source(edge)];
      }
      const float nearness = sum / static_cast<float>(graph.in_degree(node) + kEdgesPerVisit);
      worth[node] = coin(node) + kDiscount * nearness;
      // The leading bits of a float are its logarithm, here in halves.
      const uint32_t below_one =
          (std::bit_cast<uint32_t>(1.0F) - std::bit_cast<uint32_t>(std::min(nearness, 1.0F))) >> 22;
      nodes_[node].rank = kRanks - 1 - std::min(below_one, kRanks - 1);
    }
  }
}

}  // namespace trueseed
