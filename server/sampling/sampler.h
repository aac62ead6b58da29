#pragma once

#include <optional>
#include <span>

#include "server/graph/graph.h"
#include "server/graph/row_index.h"
#include "server/sampling/id_set.h"
#include "server/sampling/live_edges.h"
#include "server/sampling/model.h"

namespace trueseed {

// A set of seeds, and of the users that they are impressions on.
struct SeedSet {
  IdSet seeds;
  IdSet users;
};

// A model bound to a graph: the part of sampling that all threads share. A sample is a root, picked
// by weight, and the seeds that reach it in one world of live edges.
class Sampler {
 public:
  // `graph` must outlive the result, and have passed CheckModelOnGraph().
  static absl::StatusOr<Sampler> Create(const Graph& graph, const Model& model,
                                        MemoryBudget& budget, const StopCheck& stop = {});

  const Graph& graph() const { return *graph_; }
  const Model& model() const { return model_; }
  const LiveEdges& live_edges() const { return live_edges_; }
  const RowIndex& rows() const { return rows_; }

  // One more than the largest SeedId.
  size_t seed_universe() const { return size_t{graph_->node_count()} * model_.max_impressions; }
  NodeId UserOf(SeedId seed) const { return seed / model_.max_impressions; }
  SeedSet SetOf(std::span<const SeedId> seeds) const;

  // Null if every user is a candidate.
  const IdSet* candidates() const { return candidates_ ? &*candidates_ : nullptr; }

  NodeId Root(uint64_t sample_key) const;

  // Whether a user in a sample always stands for exactly the seed of the same number.
  bool users_are_seeds() const { return model_.max_impressions == 1 && model_.acceptance == 1; }

  // Writes the impressions on `user` that take effect in this sample, in random order, and returns
  // them. `out` has room for max_impressions.
  std::span<SeedId> Impressions(uint64_t sample_key, NodeId user, SeedId* out) const;

 private:
  Sampler(const Graph& graph, const Model& model, LiveEdges live_edges, MemoryBudget& budget)
      : graph_(&graph),
        model_(model),
        live_edges_(std::move(live_edges)),
        rows_(graph.arrays().row_offsets.span()),
        memory_(budget) {}

  const Graph* graph_;
  Model model_;
  LiveEdges live_edges_;
  RowIndex rows_;
  Reservation memory_;
  PageArray<AliasEntry> roots_;  // empty if all weights are 1
  std::optional<IdSet> candidates_;
};

}  // namespace trueseed
