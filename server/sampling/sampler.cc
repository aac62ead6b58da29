#include "server/sampling/sampler.h"

#include <vector>

namespace trueseed {

absl::StatusOr<Sampler> Sampler::Create(const Graph& graph, const Model& model,
                                        MemoryBudget& budget, const StopCheck& stop) {
  const NodeId nodes = graph.node_count();
  if (uint64_t{nodes} * model.max_impressions > UINT32_MAX) {
    return InvalidArgument("max_impressions is {}; with {} nodes it can be {} at most",
                           model.max_impressions, nodes, UINT32_MAX / nodes);
  }
  ASSIGN_OR_RETURN(LiveEdges live_edges, LiveEdges::Create(graph, model, budget, stop));
  Sampler sampler(graph, model, std::move(live_edges), budget);
  RETURN_IF_ERROR(sampler.memory_.Grow(RowIndex::BytesFor(nodes), "preparing the graph"));
  if (const auto& given = graph.arrays().weights; !given.empty()) {
    Reservation scratch(budget);
    RETURN_IF_ERROR(scratch.Grow(uint64_t{nodes} * 16, "preparing the weights"));
    RETURN_IF_ERROR(sampler.memory_.Grow(nodes * sizeof(AliasEntry), "preparing the weights"));
    std::vector<double> weights(given.begin(), given.end());
    sampler.roots_ = PageArray<AliasEntry>(nodes);
    AliasBuilder().Build(weights, graph.total_weight(), sampler.roots_.span());
  }
  if (graph.has_candidate_list()) {
    IdSet& candidates = sampler.candidates_.emplace(nodes);
    for (NodeId node = 0; node < nodes; ++node) {
      if (graph.is_candidate(node)) candidates.Insert(node);
    }
  }
  return sampler;
}

SeedSet Sampler::SetOf(std::span<const SeedId> seeds) const {
  SeedSet set{IdSet(seed_universe(), seeds), IdSet(graph_->node_count())};
  for (const SeedId seed : seeds) set.users.Insert(UserOf(seed));
  return set;
}

NodeId Sampler::Root(uint64_t sample_key) const {
  Dice dice(PurposeKey(sample_key, Purpose::kRoot));
  const uint64_t slot = dice.Among(graph_->node_count()).slot;
  if (roots_.empty()) return slot;
  return Resolve(roots_.data(), slot, static_cast<uint32_t>(dice.Next() >> 32));
}

std::span<SeedId> Sampler::Impressions(uint64_t sample_key, NodeId user, SeedId* out) const {
  Dice dice(PurposeKey(sample_key, Purpose::kImpressions, user));
  size_t count = 0;
  for (int copy = 0; copy < model_.max_impressions; ++copy) {
    out[count] = user * model_.max_impressions + copy;
    count += static_cast<size_t>(dice.Uniform() < model_.acceptance);
  }
  dice.Shuffle(std::span(out, count));
  return {out, count};
}

}  // namespace trueseed
