#include "server/planning/share_sampling.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

constexpr uint64_t kFirstSize = 1 << 13;
constexpr uint64_t kSizeWithoutReach = 1 << 25;
constexpr double kLargestJump = 16;
constexpr size_t kBytesPerPattern = 160;  // in the table, in transit and in the result
constexpr size_t kBytesPerPlace = 24;

using Pattern = absl::InlinedVector<uint32_t, 4>;

// One shard's count of patterns.
struct alignas(64) Counter {
  absl::Status Add(const Pattern& pattern) {
    if (++counts[pattern] > 1) return absl::OkStatus();
    return memory.Grow(kBytesPerPattern + pattern.size() * kBytesPerPlace, "the share oracle");
  }

  // A seed wins the root at some total if all that are ranked before it come later on the ladder.
  // Those winners, read from the back of the list, each take the root from the one before.
  absl::Status AddRanked(std::span<const SeedId> seeds, const Shortlist& ladder) {
    uint32_t winner = ladder.PlaceOf(seeds[0]);
    for (const SeedId seed : seeds.subspan(1)) {
      if (const uint32_t place = ladder.PlaceOf(seed); place < winner) {
        RETURN_IF_ERROR(Add({place, std::exchange(winner, place)}));
      }
    }
    return Add({winner});
  }

  absl::Status AddContested(std::span<const SeedId> seeds, const Shortlist& ladder) {
    Pattern pattern;
    for (const SeedId seed : seeds) pattern.push_back(ladder.PlaceOf(seed));
    std::ranges::sort(pattern);
    return Add(pattern);
  }

  Reservation memory;
  absl::flat_hash_map<Pattern, uint64_t> counts;
  uint64_t covered = 0;
};

void Merge(std::span<const Counter> counters, Hosts& hosts, ShareCounts& merged) {
  std::vector<uint64_t> words;  // count, length, places...
  for (const Counter& counter : counters) {
    for (const auto& [pattern, count] : counter.counts) {
      words.insert(words.end(), {count, pattern.size()});
      words.insert(words.end(), pattern.begin(), pattern.end());
    }
  }
  words = hosts.Concatenate(std::move(words));
  std::vector<std::pair<Pattern, uint64_t>> all;
  for (size_t at = 0; at < words.size(); at += 2 + words[at + 1]) {
    const auto places = std::span(words).subspan(at + 2, words[at + 1]);
    all.emplace_back(Pattern(places.begin(), places.end()), words[at]);
  }
  std::ranges::sort(all);
  for (size_t i = 0; i < all.size(); ++i) {
    if (i > 0 && all[i].first == all[i - 1].first) {
      merged.counts.back() += all[i].second;
    } else {
      merged.Add(all[i].first, all[i].second);
    }
  }
}

// The size to draw next, or `size` if it is enough.
uint64_t NextSize(uint64_t size, uint64_t covered, double precision) {
  if (covered == 0) return std::min(kSizeWithoutReach, size * static_cast<uint64_t>(kLargestJump));
  const auto hits = static_cast<double>(covered);
  const double excess =
      MarginOfMean(hits, hits, size) * static_cast<double>(size) / hits / precision;
  if (excess <= 1) return size;
  const double jump = std::min(kLargestJump, 1.03 * excess * excess);
  return std::min(kMaxShareSamples, static_cast<uint64_t>(static_cast<double>(size) * jump));
}

}  // namespace

absl::StatusOr<ShareCounts> SampleShares(Shards& shards, std::span<const SeedId> seeds,
                                         uint64_t stream_key, double precision) {
  const Sampler& sampler = shards.sampler();
  ShareCounts result;
  result.additive = IsAdditive(sampler.model().adoption);
  result.seed_count = static_cast<int>(seeds.size());
  result.total_weight = sampler.graph().total_weight();
  const Shortlist ladder(sampler.seed_universe(), seeds);
  const SeedSet all = sampler.SetOf(seeds);
  const SeedSet first = sampler.SetOf(seeds.first(1));  // nothing ranked after it can ever win
  const WalkOptions options = {result.additive, result.additive ? &first : nullptr, &all};
  std::vector<Counter> counters(shards.size());
  for (Counter& counter : counters) counter.memory = Reservation(shards.workplace().memory);

  for (uint64_t size = kFirstSize; size > result.samples;) {
    RETURN_IF_ERROR(shards.Draw(
        Phase::kValuing, stream_key, result.samples, size, options,
        [&](size_t shard, auto samples) {
          Counter& counter = counters[shard];
          for (const Sample& sample : samples) {
            if (sample.seeds.empty()) continue;
            ++counter.covered;
            RETURN_IF_ERROR(result.additive ? counter.AddRanked(sample.seeds, ladder)
                                            : counter.AddContested(sample.seeds, ladder));
          }
          return absl::OkStatus();
        }));
    result.samples = size;
    uint64_t covered = 0;
    for (const Counter& counter : counters) covered += counter.covered;
    size = NextSize(size, shards.SumOverHosts(covered), precision);
  }
  Merge(counters, shards.workplace().hosts, result);
  return result;
}

}  // namespace trueseed
