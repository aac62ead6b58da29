#pragma once

#include <span>

#include "server/sampling/spread_tables.h"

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
  // `tables` must be for the model's spread, and outlive the result.
  static absl::StatusOr<Sampler> Create(const SpreadTables& tables, const Model& model);

  const SpreadTables& tables() const { return *tables_; }
  const Graph& graph() const { return tables_->graph(); }
  const Model& model() const { return model_; }
  const LiveEdges& live_edges() const { return tables_->live_edges(); }
  const RowIndex& rows() const { return tables_->rows(); }

  // One more than the largest SeedId.
  size_t seed_universe() const { return size_t{graph().node_count()} * model_.max_impressions; }
  NodeId UserOf(SeedId seed) const { return seed / model_.max_impressions; }
  SeedSet SetOf(std::span<const SeedId> seeds) const;

  // What a candidate seed adds among the samples that are never drawn, for each sample that is.
  // Copy c of a user is credited as if it followed the copies before it. A sum of these is
  // therefore exact for a user's first few copies, and too low for any others.
  double OwnShare(SeedId seed) const;
  double largest_own_share() const {
    return tables_->largest_own_reach() / tables_->drawn_weight();
  }

  // Whether a user in a sample always stands for exactly the seed of the same number.
  bool users_are_seeds() const { return model_.max_impressions == 1 && model_.acceptance == 1; }

  // Writes the impressions on `user` that take effect in this sample, in random order, and returns
  // them, or just the `lowest`. `out` has room for max_impressions.
  std::span<SeedId> Impressions(uint64_t sample_key, NodeId user, SeedId* out,
                                bool lowest = false) const;

 private:
  Sampler(const SpreadTables& tables, const Model& model) : tables_(&tables), model_(model) {}

  const SpreadTables* tables_;
  Model model_;
};

}  // namespace trueseed
