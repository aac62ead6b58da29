#include "server/sampling/seed_lookahead.h"

#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/parallel_for.h>

#include <algorithm>

#include "server/base/limits.h"

namespace trueseed {

static_assert(kMaxSeeds < SeedLookahead::kNone);

absl::StatusOr<std::unique_ptr<const SeedLookahead>> SeedLookahead::Create(
    const Sampler& sampler, std::span<const SeedId> ladder, MemoryBudget& budget) {
  const Model& model = sampler.model();
  if (model.adoption != Adoption::kWave || model.max_hops || !sampler.users_are_seeds())
    return nullptr;
  const Graph& graph = sampler.graph();
  SeedLookahead lookahead(sampler, ladder, budget);
  RETURN_IF_ERROR(lookahead.memory_.Grow(graph.node_count() * sizeof(Node), "valuing the ladder"));
  PageArray<Node>& nodes = lookahead.nodes_ = PageArray<Node>(graph.node_count());
  std::ranges::fill(nodes, Node{kNone, kNone});
  for (size_t place = 0; place < ladder.size(); ++place) nodes[ladder[place]].place = place;
  tbb::parallel_for(
      tbb::blocked_range<NodeId>(0, graph.node_count(), 1024), [&](const auto& range) {
        for (NodeId node = range.begin(); node < range.end(); ++node) {
          for (const NodeId source : graph.arrays().sources.span().subspan(graph.first_edge(node),
                                                                           graph.in_degree(node))) {
            if (lookahead.IsOnLadder(source))
              nodes[node].followed = std::min(nodes[node].followed, nodes[source].place);
          }
        }
      });
  return std::make_unique<const SeedLookahead>(std::move(lookahead));
}

bool SeedLookahead::HearsFirstSeed(NodeId follower, Dice dice, LiveEdges::Scratch& scratch) const {
  const Graph& graph = sampler_.graph();
  const NodeId* const sources = graph.arrays().sources.data();
  // A row is sorted, and the first seed is mostly a hub, which has a low number.
  const EdgeId end = graph.first_edge(follower + 1);
  EdgeId first = graph.first_edge(follower);
  if (sources[first] != first_seed_)
    first = std::lower_bound(sources + first, sources + end, first_seed_) - sources;
  EdgeId parallel = 1;
  while (first + parallel < end && sources[first + parallel] == first_seed_) ++parallel;
  sampler_.live_edges().Draw(follower, dice, EdgeOrder::kAny, scratch);
  return std::ranges::any_of(scratch.edges, [&](EdgeId edge) { return edge - first < parallel; });
}

}  // namespace trueseed
