#include "server/planning/share_sampling.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>

#include "server/base/limits.h"
#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

constexpr uint64_t kFirstSize = 1 << 13;
constexpr uint64_t kLeastWalks = 256;
constexpr uint64_t kSizeWithoutReach = 1 << 25;
constexpr double kLargestJump = 16;
constexpr size_t kBytesPerPattern = 160;  // in the table, in transit and in the result
constexpr size_t kBytesPerPlace = 24;

using Pattern = absl::InlinedVector<uint32_t, 4>;

// One shard's count of patterns.
struct alignas(64) Counter {
  absl::Status Add(const Pattern& pattern) {
    if (pattern.size() == 1) {
      ++singles[pattern[0]];
      return absl::OkStatus();
    }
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

  absl::Status AddSample(std::span<const SeedId> seeds, const Shortlist& ladder, bool additive) {
    if (seeds.empty()) return absl::OkStatus();
    ++covered;
    return additive ? AddRanked(seeds, ladder) : AddContested(seeds, ladder);
  }

  Reservation memory;
  std::vector<uint64_t> singles;  // by place: the patterns of one, which are most
  absl::flat_hash_map<Pattern, uint64_t> counts;
  uint64_t covered = 0;
};

void Merge(std::span<const Counter> counters, Hosts& hosts, ShareCounts& merged) {
  std::vector<uint64_t> words;  // count, length, places...
  for (const Counter& counter : counters) {
    for (size_t place = 0; place < counter.singles.size(); ++place) {
      if (counter.singles[place] > 0) words.insert(words.end(), {counter.singles[place], 1, place});
    }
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
uint64_t NextSize(uint64_t size, double hits, double precision) {
  if (hits < 1) return std::min(kSizeWithoutReach, size * static_cast<uint64_t>(kLargestJump));
  const double excess =
      MarginOfMean(hits, hits, size) * static_cast<double>(size) / hits / precision;
  if (excess <= 1) return size;
  const double jump = std::min(kLargestJump, 1.03 * excess * excess);
  return std::min(kMaxShareSamples, static_cast<uint64_t>(static_cast<double>(size) * jump));
}

// Lays the kinds of sample end to end along a line of the total weight: first those that are drawn,
// and then each seeded user alone. A sample is evenly spaced points on it, from a random offset.
class ShareSampler {
 public:
  ShareSampler(Shards& shards, std::span<const SeedId> seeds, uint64_t stream_key)
      : shards_(shards),
        sampler_(shards.sampler()),
        stream_key_(stream_key),
        additive_(IsAdditive(sampler_.model().adoption)),
        offset_(Dice(SubKey(stream_key, UINT64_MAX - 1)).Uniform()),
        seeds_(seeds),
        ladder_(sampler_.seed_universe(), seeds),
        all_(sampler_.SetOf(seeds)),
        counters_(shards.size()) {
    for (Counter& counter : counters_) {
      counter.memory = Reservation(shards.workplace().memory);
      counter.singles.resize(seeds.size());
    }
    if (!sampler_.tables().skips_bare_roots()) return;
    for (const SeedId seed : seeds) ++copies_[sampler_.UserOf(seed)];
  }

  absl::StatusOr<SampledShares> Run(const ShareGoal& goal) && {
    SampledShares result;
    uint64_t size = 0;
    for (uint64_t wanted = kFirstSize; wanted > size && result.cut_at == 0;) {
      const uint64_t walks = Points(wanted, sampler_.tables().drawn_weight());
      const uint64_t allowed = goal.most_walks == 0 ? walks : std::min(walks, goal.most_walks);
      RETURN_IF_ERROR(Walk(std::min(allowed, kLeastWalks), {}));
      RETURN_IF_ERROR(Walk(allowed, goal.enough));
      if (walks_ < walks) result.cut_at = walks_;
      size = walks_ < walks ? SizeWith(walks_, wanted) : wanted;
      wanted = NextSize(size, Hits(size), goal.precision);
    }
    RETURN_IF_ERROR(shards_.Agree(CountBareRoots(size)));
    result.counts = {.additive = additive_,
                     .seed_count = static_cast<int>(seeds_.size()),
                     .samples = size,
                     .total_weight = sampler_.graph().total_weight()};
    Merge(counters_, shards_.workplace().hosts, result.counts);
    return result;
  }

 private:
  // How many of `size` points lie within the first `weight` of the line.
  uint64_t Points(uint64_t size, double weight) const {
    const double share = weight / sampler_.graph().total_weight();
    return std::min(size, static_cast<uint64_t>(static_cast<double>(size) * share + offset_));
  }

  // The least size, up to `most`, that has this many walks.
  uint64_t SizeWith(uint64_t walks, uint64_t most) const {
    uint64_t least = 0;
    while (least < most) {
      const uint64_t middle = std::midpoint(least, most);
      if (Points(middle, sampler_.tables().drawn_weight()) < walks) {
        least = middle + 1;
      } else {
        most = middle;
      }
    }
    return least;
  }

  absl::Status Walk(uint64_t walks, const std::function<bool()>& enough) {
    if (walks <= walks_) return absl::OkStatus();
    const SeedSet first = sampler_.SetOf(seeds_.first(1));  // nothing ranked after it can ever win
    const auto count = [&](size_t shard, std::span<const Sample> samples) {
      for (const Sample& sample : samples) {
        RETURN_IF_ERROR(counters_[shard].AddSample(sample.seeds, ladder_, additive_));
      }
      return absl::OkStatus();
    };
    ASSIGN_OR_RETURN(walks_,
                     shards_.DrawUntil(enough, Phase::kValuing, stream_key_, walks_, walks,
                                       {additive_, additive_ ? &first : nullptr, &all_}, count));
    return absl::OkStatus();
  }

  // The samples that hold a seed, with the expected number of those that are not drawn.
  double Hits(uint64_t size) const {
    uint64_t covered = 0;
    for (const Counter& counter : counters_) covered += counter.covered;
    double own = 0;
    for (const auto& [user, copies] : copies_) {
      double missed = 1;
      for (int copy = 0; copy < copies; ++copy) missed *= 1 - sampler_.model().acceptance;
      own += sampler_.tables().own_reach(user) * (1 - missed);
    }
    const auto all = static_cast<double>(size);
    return std::min(all, static_cast<double>(shards_.SumOverHosts(covered)) +
                             all * own / sampler_.graph().total_weight());
  }

  absl::Status CountBareRoots(uint64_t size) {
    if (shards_.workplace().hosts.rank() != 0) return absl::OkStatus();
    Counter& counter = counters_[0];
    double weight = sampler_.tables().drawn_weight();
    uint64_t point = walks_;
    for (const auto& [user, copies] : copies_) {
      const uint64_t end = Points(size, weight += sampler_.tables().own_reach(user));
      if (sampler_.users_are_seeds()) {
        counter.singles[ladder_.PlaceOf(user)] += end - std::exchange(point, end);
      }
      for (; point < end; ++point) {
        if (point % 4096 == 0) RETURN_IF_ERROR(CheckStop(shards_.workplace().stop));
        std::array<SeedId, kMaxImpressions> buffer{};
        const std::span<SeedId> effective =
            sampler_.Impressions(SubKey(stream_key_, point), user, buffer.data());
        const auto others = std::ranges::remove_if(
            effective, [&](SeedId seed) { return !all_.seeds.Contains(seed); });
        RETURN_IF_ERROR(counter.AddSample(effective.first(effective.size() - others.size()),
                                          ladder_, additive_));
      }
    }
    return absl::OkStatus();
  }

  Shards& shards_;
  const Sampler& sampler_;
  const uint64_t stream_key_;
  const bool additive_;
  const double offset_;
  const std::span<const SeedId> seeds_;
  const Shortlist ladder_;
  const SeedSet all_;
  std::map<NodeId, int> copies_;  // of each seeded user; empty unless bare roots are skipped
  std::vector<Counter> counters_;
  uint64_t walks_ = 0;
};

}  // namespace

absl::StatusOr<SampledShares> SampleShares(Shards& shards, std::span<const SeedId> seeds,
                                           uint64_t stream_key, const ShareGoal& goal) {
  return ShareSampler(shards, seeds, stream_key).Run(goal);
}

}  // namespace trueseed
