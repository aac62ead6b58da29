#include "server/planning/evaluation.h"

#include <algorithm>
#include <map>

#include "server/planning/share_sampling.h"

namespace trueseed {

absl::StatusOr<PlacedUsers> PlaceUsers(const SpreadTables& tables, Model model,
                                       std::span<const std::vector<NodeId>> lists) {
  model.max_impressions = 1;
  std::vector<std::vector<SeedId>> seeds;  // first only the copy numbers
  for (const std::vector<NodeId>& users : lists) {
    std::map<NodeId, int> copies;
    seeds.emplace_back();
    for (const NodeId user : users) {
      seeds.back().push_back(copies[user]++);
      model.max_impressions = std::max(model.max_impressions, copies[user]);
    }
  }
  ASSIGN_OR_RETURN(const Sampler sampler, Sampler::Create(tables, model));
  for (size_t list = 0; list < lists.size(); ++list) {
    for (size_t i = 0; i < lists[list].size(); ++i)
      seeds[list][i] += lists[list][i] * model.max_impressions;
  }
  return PlacedUsers{sampler, std::move(seeds)};
}

absl::StatusOr<std::vector<ShareCounts>> Evaluate(const SpreadTables& tables, const PlanSpec& spec,
                                                  std::span<const std::vector<NodeId>> lists,
                                                  const ExecutionContext& execution) {
  ASSIGN_OR_RETURN(const PlacedUsers placed, PlaceUsers(tables, spec.model, lists));
  ASSIGN_OR_RETURN(Shards shards, Shards::Create(placed.sampler, execution));
  std::vector<ShareCounts> results(lists.size());
  for (size_t list = 0; list < lists.size(); ++list) {
    if (lists[list].empty()) continue;
    ASSIGN_OR_RETURN(SampledShares shares, SampleShares(shards, placed.seeds[list],
                                                        StreamKey(spec.seed, Stream::kEvaluation),
                                                        {spec.precision, spec.cutoff.walks}));
    results[list] = std::move(shares.counts);
  }
  return results;
}

}  // namespace trueseed
