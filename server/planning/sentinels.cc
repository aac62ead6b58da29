#include "server/planning/sentinels.h"

#include <algorithm>

#include "server/planning/greedy.h"
#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

constexpr uint64_t kFirstPilot = 128;
constexpr uint64_t kLargestPilot = 1024;
constexpr uint64_t kPilotVolume = 1 << 19;
constexpr uint64_t kHugeMeanSize = 400;
constexpr size_t kMostSentinels = 16;
constexpr uint64_t kLeastEvidence = 8;  // samples that a sentinel must gain on the pilot
constexpr uint64_t kChanceGain = 2;     // what the best of many useless seeds gains by luck

// For each count of sentinels, the entries of the samples that it leaves to be walked in full.
std::vector<uint64_t> VolumeLeft(const SampleStore& pilot, std::span<const SeedId> seeds) {
  Shards& shards = pilot.shards();
  const Shortlist shortlist(shards.sampler().seed_universe(), seeds);
  std::vector left(shards.size(), std::vector<uint64_t>(seeds.size() + 1));
  shards.ForEach([&](size_t shard) {
    const PackedLists places = shortlist.Project(pilot.stored(shard));
    for (size_t i = 0; i < places.size(); ++i) {
      const size_t first = places[i].empty() ? seeds.size() : std::ranges::min(places[i]);
      for (size_t count = 0; count <= first; ++count) {
        left[shard][count] += pilot.stored(shard)[i].size();
      }
    }
  });
  return shards.Sum(left);
}

}  // namespace

absl::StatusOr<std::vector<SeedId>> ChooseSentinels(Shards& shards, const PlanSpec& spec) {
  SampleStore pilot(shards, StreamKey(spec.seed, Stream::kPilot), {});
  for (uint64_t size = kFirstPilot; size <= kLargestPilot && pilot.volume() < kPilotVolume;
       size *= 2) {
    RETURN_IF_ERROR(pilot.GrowTo(size));
    if (size > kFirstPilot && pilot.volume() < kHugeMeanSize * size) return std::vector<SeedId>();
  }
  const size_t candidates =
      size_t{shards.sampler().graph().candidate_count()} * spec.model.max_impressions;
  const size_t most = std::min<size_t>(kMostSentinels, spec.max_seeds);
  const size_t total = std::min<size_t>(spec.min_seeds, 4 * kMostSentinels);
  ASSIGN_OR_RETURN(Ladder ladder, ChooseLadder(pilot, std::min(candidates, total + most)));
  const auto gain = [&](size_t place) {
    return place < ladder.seeds.size() ? ladder.covered[place + 1] - ladder.covered[place] : 0;
  };
  const std::vector<uint64_t> left = VolumeLeft(pilot, ladder.seeds);

  // With s sentinels the bound for t seeds is about the reach of t + s.
  const double affordable = (1 - spec.quality) / 4 * static_cast<double>(ladder.covered[total]);
  uint64_t slack = 0;
  size_t count = 0;
  for (; count < most && gain(count) >= kLeastEvidence && left[count] * 50 > left[0]; ++count) {
    slack += gain(total + count) - std::min(gain(total + count), kChanceGain);
    if (static_cast<double>(slack) > affordable) break;
  }
  ladder.seeds.resize(left[count] * 2 > left[0] ? 0 : count);
  return std::move(ladder.seeds);
}

}  // namespace trueseed
