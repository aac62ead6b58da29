#include "server/planning/check_sample.h"

#include <algorithm>

namespace trueseed {

CheckSample::CheckSample(Shards& shards, uint64_t stream_key, std::span<const SeedId> ladder,
                         size_t min_seeds, const StopCoins* coins)
    : shards_(shards),
      stream_key_(stream_key),
      min_seeds_(min_seeds),
      coins_(coins),
      seeds_(shards.sampler().SetOf(ladder)),
      in_every_total_(shards.sampler().SetOf(ladder.first(min_seeds))),
      places_(shards.sampler().seed_universe(), ladder),
      covered_(ladder.size() - min_seeds + 1) {}

absl::Status CheckSample::GrowTo(uint64_t count) {
  constexpr size_t kPadding =
      16;  // holds the misses, and keeps the shards off each other's cache lines
  const size_t totals = covered_.size();
  std::vector first_hits(shards_.size(), std::vector<uint64_t>(totals + kPadding));
  const auto tally = [&](size_t shard, std::span<const Sample> samples) {
    for (const auto& [seeds, stopped] : samples) {
      size_t first = stopped ? 0 : totals;
      for (const SeedId seed : seeds.first(stopped ? 0 : seeds.size())) {
        first = std::min(first, places_.PlaceOf(seed) + 1 - min_seeds_);
      }
      ++first_hits[shard][first];
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(shards_.Draw(Phase::kCertifying, stream_key_, size_, count,
                               {.stop_at = &in_every_total_, .only = &seeds_, .coins = coins_},
                               tally));
  size_ = count;
  const std::vector<uint64_t> hits = shards_.Sum(first_hits);
  uint64_t added = 0;
  for (size_t i = 0; i < totals; ++i) covered_[i] += added += hits[i];
  return absl::OkStatus();
}

}  // namespace trueseed
