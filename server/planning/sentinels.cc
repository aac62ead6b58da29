#include "server/planning/sentinels.h"

#include <algorithm>
#include <cmath>

#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

constexpr uint64_t kFirstPilot = 16;
constexpr uint64_t kSmallestVerdict = 256;  // fewer may miss a rare kind of huge sample
constexpr uint64_t kLargestSentinelPilot = 1024;
constexpr uint64_t kPilotVolume = 1 << 18;
constexpr size_t kMostSentinels = 16;
constexpr double kLeastEvidence = 8;  // samples that a seed must gain to be believed
constexpr size_t kMostPeers = 4096;
constexpr double kPeerSpread = 0.3;  // standard deviations below the best
constexpr double kTrifle = 0.5;      // of the tolerance, as a part of the least sum

// The seeds whose counts of samples noise cannot tell from the highest, in rising order of number,
// which is falling out-degree. `counts` must not be empty.
std::vector<SeedId> PeersOf(std::vector<ScoredSeed> counts) {
  const double most = std::ranges::max(counts, {}, &ScoredSeed::score).score;
  std::erase_if(counts, [&](const ScoredSeed& one) {
    return one.score < most - kPeerSpread * std::sqrt(most);
  });
  std::vector<SeedId> peers = SeedsOf(counts);
  std::ranges::sort(peers);
  return peers;
}

// What the least total or sum to certify has left after `chosen`.
int64_t MoneyLeft(const Sampler& sampler, const PlanSpec& spec, std::span<const SeedId> chosen) {
  int64_t money = spec.priced() ? spec.pricing.min_micros : spec.min_seeds;
  for (const SeedId seed : chosen) money -= spec.pricing.Of(sampler.UserOf(seed));
  return money;
}

// Keeps the seeds that cost no more than the best for its cost. Prices that are trifles count as
// equal: many cheap seeds cover the huge samples alike, but walks meet a well-connected one sooner.
void KeepGoodValue(std::vector<ScoredSeed>& counts, const Sampler& sampler, const PlanSpec& spec,
                   int64_t money) {
  const auto cost = [&](const ScoredSeed& one) {
    return static_cast<double>(spec.pricing.Of(sampler.UserOf(one.seed)));
  };
  const auto keep_within = [&](double most) {
    std::erase_if(counts, [&](const ScoredSeed& one) { return cost(one) > most; });
  };
  keep_within(static_cast<double>(money));
  if (counts.empty()) return;
  const double trifle = kTrifle * (1 - spec.quality) * static_cast<double>(spec.pricing.min_micros);
  const ScoredSeed best = std::ranges::max(counts, {}, [&](const ScoredSeed& one) {
    return (one.score - std::sqrt(one.score)) / std::max(cost(one), trifle);
  });
  keep_within(std::max(cost(best), trifle));
}

// The seeds that are about best at covering the pilot's huge samples that `chosen` leave, in rising
// order of number. None if the best gains less than `least`, which is then raised for later calls.
std::vector<SeedId> BestPeers(const SampleStore& pilot, const PlanSpec& spec,
                              std::span<const SeedId> chosen, double& least) {
  Shards& shards = pilot.shards();
  const uint64_t huge = pilot.volume() / pilot.size() / 4;
  shards.ForEach([&](size_t shard) {
    pilot.stored(shard).ForEachSample([&](std::span<const SeedId> sample) {
      if (sample.size() < huge || std::ranges::find_first_of(sample, chosen) != sample.end())
        return;
      for (const SeedId seed : sample) ++shards.tally(shard)[seed];
    });
  });
  std::vector<ScoredSeed> best = shards.TakeBest({.count = spec.priced() ? SIZE_MAX : kMostPeers});
  KeepGoodValue(best, shards.sampler(), spec, MoneyLeft(shards.sampler(), spec, chosen));
  const double most = best.empty() ? 0 : best[0].score;
  if (most < least) return {};
  least = std::max(least, most / 50);
  return PeersOf(std::move(best));
}

// What the best seeds add to `stop`, as shares of a sample that is cheap because it stops there.
// Gains too small to be believed are left out.
absl::StatusOr<std::vector<ScoredSeed>> GainsOver(Shards& shards, SeedId stop,
                                                  uint64_t stream_key) {
  auto guide = StopGuide::Create(shards.sampler(), {&stop, 1}, shards.execution().memory);
  RETURN_IF_ERROR(shards.Agree(guide.status()));
  SampleStore store(shards, stream_key, SampleStore::Use::kChoosing);
  store.StopAt({&stop, 1}, *guide);
  for (uint64_t size = kFirstPilot; size <= kLargestSentinelPilot && store.volume() < kPilotVolume;
       size *= 4) {
    RETURN_IF_ERROR(store.GrowTo(size));
  }
  shards.ForEach([&](size_t shard) { Tally(store.stored(shard), shards.tally(shard)); });
  std::vector<ScoredSeed> gains =
      shards.TakeBest({.count = kMostPeers, .floor = kLeastEvidence, .samples = store.size()});
  for (ScoredSeed& gain : gains) gain.score /= static_cast<double>(store.size());
  return gains;
}

// Peers cover the same huge samples, and differ in the small ones, of which the pilot has too few.
// So the first meets the one that adds most to it, and each is judged by what it adds to the other.
absl::StatusOr<SeedId> BestOfPeers(Shards& shards, std::span<const SeedId> peers,
                                   uint64_t stream_key) {
  ASSIGN_OR_RETURN(const auto over_first, GainsOver(shards, peers[0], stream_key));
  const auto challenger = std::ranges::find_if(over_first, [&](const ScoredSeed& gain) {
    return gain.seed != peers[0] && std::ranges::binary_search(peers, gain.seed);
  });
  if (challenger == over_first.end()) return peers[0];
  ASSIGN_OR_RETURN(const auto over_challenger,
                   GainsOver(shards, challenger->seed, SubKey(stream_key, 0)));
  const auto first = std::ranges::find(over_challenger, peers[0], &ScoredSeed::seed);
  return first != over_challenger.end() && first->score >= challenger->score ? peers[0]
                                                                             : challenger->seed;
}

}  // namespace

// The greedy on the pilot's huge samples alone. Many seeds nearly tie there, and that goes to the
// highest out-degree: the node that walks meet soonest.
absl::StatusOr<std::vector<SeedId>> ChooseSentinels(SampleStore& pilot, const PlanSpec& spec,
                                                    uint64_t stream_key) {
  const Sampler& sampler = pilot.shards().sampler();
  const int64_t lowest = spec.priced() ? LowestCost(spec.pricing.costs, sampler.graph()) : 1;
  const size_t most = std::min<size_t>(spec.most_seeds(), MoneyLeft(sampler, spec, {}) / lowest);
  std::vector<SeedId> sentinels;
  std::vector<SeedId> peers;
  double least = kLeastEvidence;
  for (uint64_t size = kFirstPilot; size <= kLargestSentinelPilot && peers.empty(); size *= 2) {
    RETURN_IF_ERROR(pilot.GrowTo(size));
    if (size >= kSmallestVerdict && pilot.volume() < kHugeMeanSize * size) return sentinels;
    if (pilot.volume() >= kPilotVolume || size == kLargestSentinelPilot)
      peers = BestPeers(pilot, spec, {}, least);
  }
  if (most == 1 && peers.size() > 1) {
    ASSIGN_OR_RETURN(peers[0], BestOfPeers(pilot.shards(), peers, stream_key));
  }
  while (!peers.empty()) {
    sentinels.push_back(peers[0]);
    if (sentinels.size() == std::min(kMostSentinels, most)) break;
    peers = BestPeers(pilot, spec, sentinels, least);
  }
  return sentinels;
}

}  // namespace trueseed
