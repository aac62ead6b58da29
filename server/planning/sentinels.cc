#include "server/planning/sentinels.h"

#include <algorithm>

#include "server/planning/greedy.h"

namespace trueseed {
namespace {

constexpr uint64_t kFirstPilot = 64;
constexpr uint64_t kSmallestVerdict = 256;  // fewer may miss a rare kind of huge sample
constexpr uint64_t kLargestPilot = 1024;
constexpr uint64_t kPilotVolume = 1 << 18;
constexpr uint64_t kHugeMeanSize = 400;
constexpr int kMostSentinels = 16;
constexpr uint64_t kLeastEvidence = 8;  // huge samples that a sentinel must gain on the pilot
constexpr uint64_t kChanceGain = 2;     // what the best of many useless seeds gains by luck

// The greedy on the pilot's huge samples alone, until they are nearly all covered. Many nodes tie
// there, and the tie goes to the highest out-degree: the node that walks meet soonest.
std::vector<SeedId> CoverHugeSamples(const SampleStore& pilot, size_t most) {
  Shards& shards = pilot.shards();
  const uint64_t huge = pilot.volume() / pilot.size() / 4;
  std::vector<SeedId> seeds;
  for (uint64_t first_gain = 0; seeds.size() < most;) {
    shards.ForEach([&](size_t shard) {
      for (const StoredSample sample : pilot.stored(shard)) {
        if (sample.size() < huge || std::ranges::find_first_of(sample, seeds) != sample.end())
          continue;
        for (const SeedId seed : sample) ++shards.tally(shard)[seed];
      }
    });
    const std::vector<ScoredSeed> best = shards.TakeBest(1);
    if (best.empty() || best[0].score < std::max(kLeastEvidence, first_gain / 50)) break;
    first_gain = std::max(first_gain, best[0].score);
    seeds.push_back(best[0].seed);
  }
  return seeds;
}

// With s sentinels the bound for t seeds is about the reach of t + s, and the smallest total
// suffers most.
absl::StatusOr<bool> CertificateCanAfford(Shards& shards, const PlanSpec& spec,
                                          const std::vector<SeedId>& sentinels, uint64_t samples) {
  SampleStore trial(shards, StreamKey(spec.seed, Stream::kPilot), sentinels);
  RETURN_IF_ERROR(trial.GrowTo(samples));
  const size_t candidates =
      size_t{shards.sampler().graph().candidate_count()} * spec.model.max_impressions;
  const size_t total = std::min(spec.min_seeds, 4 * kMostSentinels);
  ASSIGN_OR_RETURN(const Ladder ladder,
                   ChooseLadder(trial, std::min(candidates, total + sentinels.size())));
  uint64_t slack = 0;
  for (size_t place = total; place < ladder.seeds.size(); ++place) {
    slack += std::max(ladder.covered[place + 1] - ladder.covered[place], kChanceGain) - kChanceGain;
  }
  return static_cast<double>(slack) <=
         (1 - spec.quality) / 4 * static_cast<double>(ladder.covered[total]);
}

}  // namespace

absl::StatusOr<std::vector<SeedId>> ChooseSentinels(Shards& shards, const PlanSpec& spec) {
  SampleStore pilot(shards, StreamKey(spec.seed, Stream::kPilot), {});
  for (uint64_t size = kFirstPilot; size <= kLargestPilot; size *= 2) {
    RETURN_IF_ERROR(pilot.GrowTo(size));
    if (size >= kSmallestVerdict && pilot.volume() < kHugeMeanSize * size)
      return std::vector<SeedId>();
    if (pilot.volume() >= kPilotVolume && !CoverHugeSamples(pilot, 1).empty()) break;
  }
  std::vector<SeedId> sentinels = CoverHugeSamples(pilot, std::min(kMostSentinels, spec.min_seeds));
  for (; !sentinels.empty(); sentinels.resize(sentinels.size() / 2)) {
    ASSIGN_OR_RETURN(const bool affordable,
                     CertificateCanAfford(shards, spec, sentinels, pilot.size()));
    if (affordable) break;
  }
  return sentinels;
}

}  // namespace trueseed
