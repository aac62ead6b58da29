#include "server/sampling/spread_tables.h"

#include <algorithm>
#include <vector>

namespace trueseed {
namespace {

constexpr double kLargestDrawnShare = 0.6;  // above it, skipping saves less than its table costs

}  // namespace

absl::StatusOr<SpreadTables> SpreadTables::Create(const Graph& graph, const Model& model,
                                                  MemoryBudget& budget, const StopCheck& stop) {
  ASSIGN_OR_RETURN(LiveEdges live_edges, LiveEdges::Create(graph, model, budget, stop));
  return Create(graph, std::make_shared<const LiveEdges>(std::move(live_edges)), budget);
}

absl::StatusOr<SpreadTables> SpreadTables::Create(const Graph& graph, SharedEdges live_edges,
                                                  MemoryBudget& budget) {
  const NodeId nodes = graph.node_count();
  SpreadTables tables(graph, std::move(live_edges), budget);
  RETURN_IF_ERROR(tables.memory_.Grow(RowIndex::BytesFor(nodes), "preparing the graph"));
  RETURN_IF_ERROR(tables.TabulateRoots(budget));
  if (graph.has_candidate_list()) {
    IdSet& candidates = tables.candidates_.emplace(nodes);
    for (NodeId node = 0; node < nodes; ++node) {
      if (graph.is_candidate(node)) candidates.Insert(node);
    }
  }
  return tables;
}

absl::Status SpreadTables::TabulateRoots(MemoryBudget& budget) {
  const NodeId nodes = graph_->node_count();
  double drawn = 0;
  for (NodeId node = 0; node < nodes; ++node) {
    drawn += graph_->weight(node) * (1 - BareChance(node));
  }
  skips_bare_roots_ = drawn > 0 && drawn <= kLargestDrawnShare * graph_->total_weight();
  if (!skips_bare_roots_ && graph_->arrays().weights.empty()) return absl::OkStatus();
  if (skips_bare_roots_) drawn_weight_ = drawn;

  Reservation scratch(budget);
  RETURN_IF_ERROR(scratch.Grow(uint64_t{nodes} * 16, "preparing the weights"));
  RETURN_IF_ERROR(memory_.Grow(nodes * sizeof(AliasEntry), "preparing the weights"));
  std::vector<double> weights(nodes);
  for (NodeId node = 0; node < nodes; ++node) {
    weights[node] = graph_->weight(node) * (skips_bare_roots_ ? 1 - BareChance(node) : 1);
    if (graph_->is_candidate(node)) {
      largest_own_reach_ = std::max(largest_own_reach_, own_reach(node));
    }
  }
  roots_ = PageArray<AliasEntry>(nodes);
  AliasBuilder().Build(weights, drawn_weight_, roots_.span());
  return absl::OkStatus();
}

// In short loops, so that the reads of many samples overlap.
void SpreadTables::Begin(uint64_t stream_key, uint64_t first, bool even_roots,
                         std::span<Start> starts) const {
  const NodeId nodes = graph_->node_count();
  for (size_t i = 0; i < starts.size(); ++i) {
    const uint64_t key = SubKey(stream_key, first + i);
    const Pick pick = Dice(even_roots ? stream_key + (first + i + 1) * kGoldenGamma
                                      : PurposeKey(key, Purpose::kRoot))
                          .Among(nodes);
    starts[i] = {static_cast<NodeId>(pick.slot), pick.coin, key};
  }
  if (roots_.empty()) return;
  for (Start& start : starts) start.root = Resolve(roots_.data(), start.root, start.spare);
  if (!skips_bare_roots_) return;
  for (Start& start : starts) start.spare = BareCut(start.root);
  // A node's key is its first random word, and the words below the cut mean no live edge. So
  // squeeze a word above the cut, and take the sample key that gives the root that word.
  for (Start& start : starts) {
    const uint64_t cut = uint64_t{start.spare} << 33;
    start.key = ParentKey(cut + Dice(start.key).Among(~cut).slot, start.root);
  }
}

}  // namespace trueseed
