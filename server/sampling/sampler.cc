#include "server/sampling/sampler.h"

namespace trueseed {

absl::StatusOr<Sampler> Sampler::Create(const SpreadTables& tables, const Model& model) {
  const NodeId nodes = tables.graph().node_count();
  if (uint64_t{nodes} * model.max_impressions > UINT32_MAX) {
    return InvalidArgument("max_impressions is {}; with {} nodes it can be {} at most",
                           model.max_impressions, nodes, UINT32_MAX / nodes);
  }
  return Sampler(tables, model);
}

SeedSet Sampler::SetOf(std::span<const SeedId> seeds) const {
  SeedSet set{IdSet(seed_universe(), seeds), IdSet(graph().node_count())};
  for (const SeedId seed : seeds) set.users.Insert(UserOf(seed));
  return set;
}

double Sampler::OwnShare(SeedId seed) const {
  if (!tables_->skips_bare_roots()) return 0;
  const NodeId user = UserOf(seed);
  if (!graph().is_candidate(user)) return 0;
  double share = tables_->own_reach(user) / tables_->drawn_weight() * model_.acceptance;
  for (SeedId copy = user * model_.max_impressions; copy < seed; ++copy) {
    share *= 1 - model_.acceptance;
  }
  return share;
}

std::span<SeedId> Sampler::Impressions(uint64_t sample_key, NodeId user, SeedId* out,
                                       bool lowest) const {
  Dice dice(PurposeKey(sample_key, Purpose::kImpressions, user));
  size_t count = 0;
  for (int copy = 0; copy < model_.max_impressions; ++copy) {
    out[count] = user * model_.max_impressions + copy;
    count += static_cast<size_t>(dice.Uniform() < model_.acceptance);
  }
  if (lowest) return {out, std::min<size_t>(count, 1)};
  dice.Shuffle(std::span(out, count));
  return {out, count};
}

}  // namespace trueseed
