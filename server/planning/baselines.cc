#include "server/planning/baselines.h"

#include <algorithm>
#include <map>
#include <string_view>
#include <unordered_set>

#include "server/sampling/random.h"

namespace trueseed {
namespace {

// Best first. Ties go by number, which is by falling out-degree.
std::vector<NodeId> RankCandidates(BaselineRule rule, const BaselineBuyer& buyer, uint64_t seed) {
  const Graph& graph = *buyer.graph;
  std::vector<NodeId> nodes;
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    if (graph.is_candidate(node)) nodes.push_back(node);
  }
  if (rule == BaselineRule::kRandom) {
    Dice(StreamKey(seed, Stream::kBaseline)).Shuffle(std::span(nodes));
    return nodes;
  }
  std::vector<double> scores(graph.node_count());
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    for (EdgeId edge = graph.first_edge(node); edge < graph.first_edge(node + 1); ++edge)
      scores[graph.source(edge)] += graph.weight(node);
  }
  if (rule == BaselineRule::kFollowersForPrice) {
    for (const NodeId node : nodes) scores[node] /= static_cast<double>(buyer.pricing.Of(node));
  }
  std::ranges::stable_sort(nodes, [&](NodeId a, NodeId b) { return scores[a] > scores[b]; });
  return nodes;
}

}  // namespace

absl::StatusOr<std::vector<std::vector<NodeId>>> ChooseBaseline(
    BaselineRule rule, std::span<const BaselineBuyer> buyers, uint64_t seed,
    const ExecutionContext& execution) {
  constexpr size_t kBytesPerNode = 16;
  Reservation memory(execution.memory);
  std::map<const Graph*, std::vector<NodeId>> rankings;
  std::vector<std::span<const NodeId>> left;
  std::vector<int64_t> money;
  for (const BaselineBuyer& buyer : buyers) {
    const auto [ranking, unseen] = rankings.try_emplace(buyer.graph);
    if (unseen) {
      RETURN_IF_ERROR(CheckStop(execution.stop));
      RETURN_IF_ERROR(memory.Grow(kBytesPerNode * buyer.graph->node_count(), "choosing baselines"));
      ranking->second = RankCandidates(rule, buyer, seed);
    }
    left.emplace_back(ranking->second);
    money.push_back(buyer.budget);
  }
  std::vector<std::vector<NodeId>> chosen(buyers.size());
  std::unordered_set<std::string_view> taken;
  for (size_t before = SIZE_MAX; taken.size() != before;) {
    before = taken.size();
    for (size_t i = 0; i < buyers.size() && taken.size() < kMaxSeeds; ++i) {
      for (bool found = false; !found && money[i] > 0 && !left[i].empty();) {
        const NodeId node = left[i].front();
        left[i] = left[i].subspan(1);
        const int64_t cost = buyers[i].pricing.Of(node);
        found = cost <= money[i] && taken.insert(buyers[i].graph->id(node)).second;
        if (!found) continue;
        money[i] -= cost;
        chosen[i].push_back(node);
      }
    }
  }
  return chosen;
}

}  // namespace trueseed
