#include "server/sampling/stop_coins.h"

#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/parallel_for.h>

#include <algorithm>
#include <vector>

namespace trueseed {
namespace {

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

absl::StatusOr<std::unique_ptr<StopCoins>> StopCoins::Create(const Sampler& sampler,
                                                             std::span<const SeedId> stops,
                                                             MemoryBudget& budget) {
  const Model& model = sampler.model();
  if (stops.empty() || model.spread != Spread::kCascade || model.max_hops ||
      !sampler.users_are_seeds()) {
    return nullptr;
  }
  const Graph& graph = sampler.graph();
  StopCoins coins(budget);
  RETURN_IF_ERROR(
      coins.memory_.Grow(graph.node_count() * sizeof(uint32_t), "preparing the sentinels"));
  coins.cuts_ = PageArray<uint32_t>(graph.node_count());
  tbb::parallel_for(tbb::blocked_range<NodeId>(0, graph.node_count(), 4096),
                    [&](const auto& range) {
                      std::vector<double> probabilities;
                      for (NodeId node = range.begin(); node < range.end(); ++node) {
                        coins.cuts_[node] = CutAt(ChanceFrom(stops, graph, node, probabilities));
                      }
                    });
  for (const SeedId stop : stops) coins.cuts_[stop] = kStop;
  return std::make_unique<StopCoins>(std::move(coins));
}

}  // namespace trueseed
