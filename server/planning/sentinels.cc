#include "server/planning/sentinels.h"

#include <algorithm>

namespace trueseed {
namespace {

constexpr uint64_t kFirstPilot = 16;
constexpr uint64_t kSmallestVerdict = 256;  // fewer may miss a rare kind of huge sample
constexpr uint64_t kLargestPilot = 1024;
constexpr uint64_t kPilotVolume = 1 << 18;
constexpr uint64_t kHugeMeanSize = 400;
constexpr size_t kMostSentinels = 16;
constexpr double kLeastEvidence = 8;  // huge samples that a sentinel must gain on the pilot

// The greedy on the pilot's huge samples alone, until they are nearly all covered. Many nodes tie
// there, and the tie goes to the highest out-degree: the node that walks meet soonest.
std::vector<SeedId> CoverHugeSamples(const SampleStore& pilot, size_t most) {
  Shards& shards = pilot.shards();
  const uint64_t huge = pilot.volume() / pilot.size() / 4;
  std::vector<SeedId> seeds;
  for (double first_gain = 0; seeds.size() < most;) {
    shards.ForEach([&](size_t shard) {
      pilot.stored(shard).ForEachSample([&](std::span<const SeedId> sample) {
        if (sample.size() < huge || std::ranges::find_first_of(sample, seeds) != sample.end())
          return;
        for (const SeedId seed : sample) ++shards.tally(shard)[seed];
      });
    });
    const std::vector<ScoredSeed> best = shards.TakeBest({.count = 1});
    if (best.empty() || best[0].score < std::max(kLeastEvidence, first_gain / 50)) break;
    first_gain = std::max(first_gain, best[0].score);
    seeds.push_back(best[0].seed);
  }
  return seeds;
}

}  // namespace

absl::StatusOr<std::vector<SeedId>> ChooseSentinels(SampleStore& pilot, size_t most) {
  for (uint64_t size = kFirstPilot; size <= kLargestPilot; size *= 2) {
    RETURN_IF_ERROR(pilot.GrowTo(size));
    if (size >= kSmallestVerdict && pilot.volume() < kHugeMeanSize * size)
      return std::vector<SeedId>();
    if (pilot.volume() >= kPilotVolume && !CoverHugeSamples(pilot, 1).empty()) break;
  }
  return CoverHugeSamples(pilot, std::min(kMostSentinels, most));
}

}  // namespace trueseed
