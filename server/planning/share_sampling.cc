#include "server/planning/share_sampling.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <set>

#include "server/base/limits.h"
#include "server/planning/plan_spec.h"
#include "server/planning/shortlist.h"
#include "server/sampling/binomial.h"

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
uint64_t NextSize(uint64_t size, uint64_t covered, double precision) {
  if (covered == 0) return std::min(kSizeWithoutReach, size * static_cast<uint64_t>(kLargestJump));
  const auto hits = static_cast<double>(covered);
  const auto over_goal = [&](double margin) {
    return margin * static_cast<double>(size) / hits / precision;
  };
  if (over_goal(MarginOfMean(hits, hits, size)) <= 1) return size;
  // The margin's allowance for small counts will have faded at the next size.
  const double excess = std::max(1.0, over_goal(WilsonHalfWidth(hits, hits, size)));
  const double jump = std::min(kLargestJump, 1.03 * excess * excess);
  return std::min(kMaxShareSamples, static_cast<uint64_t>(static_cast<double>(size) * jump));
}

class ShareSampler {
 public:
  ShareSampler(Shards& shards, std::span<const SeedId> seeds, uint64_t stream_key,
               const SeedLookahead* lookahead)
      : shards_(shards),
        lookahead_(lookahead),
        sampler_(shards.sampler()),
        stream_key_(stream_key),
        additive_(IsAdditive(sampler_.model().adoption)),
        seeds_(seeds),
        ladder_(sampler_.seed_universe(), seeds),
        all_(sampler_.SetOf(seeds)),
        counters_(shards.size()) {
    for (Counter& counter : counters_) {
      counter.memory = Reservation(shards.execution().memory);
      counter.singles.resize(seeds.size());
    }
    for (const SeedId seed : seeds) users_.insert(sampler_.UserOf(seed));
  }

  absl::StatusOr<SampledShares> Run(const ShareGoal& goal) && {
    SampledShares result;
    const double walked = sampler_.tables().drawn_weight() / sampler_.graph().total_weight();
    for (uint64_t wanted = kFirstSize; wanted > size_ && result.cut_at == 0;) {
      const uint64_t before = walks_;
      const uint64_t walks =
          before + DrawBinomial(wanted - size_, walked,
                                SubKey(PurposeKey(stream_key_, Purpose::kWalks), size_));
      const uint64_t allowed = goal.most_walks == 0 ? walks : std::min(walks, goal.most_walks);
      RETURN_IF_ERROR(Walk(std::min(allowed, kLeastWalks), {}));
      RETURN_IF_ERROR(Walk(std::min(allowed, kUsualLeastWalks), [&] {
        return goal.enough && shards_.visits() >= shards_.least_visits() && goal.enough();
      }));
      if (walks_ >= kUsualLeastWalks) RETURN_IF_ERROR(Walk(allowed, goal.enough));
      uint64_t bare = wanted - size_ - (walks - before);
      if (walks_ < walks) {
        result.cut_at = walks_;
        bare = bare * (walks_ - before) / (walks - before);
      }
      RETURN_IF_ERROR(shards_.Agree(CountBareRoots(bare)));
      size_ += walks_ - before + bare;
      uint64_t covered = 0;
      for (const Counter& counter : counters_) covered += counter.covered;
      wanted = NextSize(size_, shards_.SumOverHosts(covered), goal.precision);
    }
    result.counts = {.additive = additive_,
                     .seed_count = static_cast<int>(seeds_.size()),
                     .samples = size_,
                     .total_weight = sampler_.graph().total_weight()};
    Merge(counters_, shards_.execution().hosts, result.counts);
    return result;
  }

 private:
  absl::Status Walk(uint64_t walks, const std::function<bool()>& enough) {
    if (walks <= walks_) return absl::OkStatus();
    const SeedSet first = sampler_.SetOf(seeds_.first(1));  // nothing ranked after it can ever win
    const auto count = [&](size_t shard, std::span<const Sample> samples) {
      for (const Sample& sample : samples) {
        RETURN_IF_ERROR(counters_[shard].AddSample(sample.seeds, ladder_, additive_));
      }
      return absl::OkStatus();
    };
    const WalkOptions options = {.ranked = additive_,
                                 .stop_at = additive_ ? &first : nullptr,
                                 .only = &all_,
                                 .lookahead = lookahead_};
    ASSIGN_OR_RETURN(walks_, shards_.DrawUntil(enough, Phase::kValuing, stream_key_, walks_, walks,
                                               options, count));
    return absl::OkStatus();
  }

  // Deals `count` samples that are only their root among the seeded users and all others.
  absl::Status CountBareRoots(uint64_t count) {
    if (shards_.execution().hosts.rank() != 0) return absl::OkStatus();
    Counter& counter = counters_[0];
    const uint64_t key = SubKey(PurposeKey(stream_key_, Purpose::kBareRoots), size_);
    double weight = sampler_.graph().total_weight() - sampler_.tables().drawn_weight();
    for (const NodeId user : users_) {
      const double own = sampler_.tables().own_reach(user);
      if (own == 0) continue;
      const uint64_t samples = DrawBinomial(count, own / std::max(own, weight), SubKey(key, user));
      count -= samples;
      weight -= own;
      if (sampler_.users_are_seeds()) {
        counter.singles[ladder_.PlaceOf(user)] += samples;
        counter.covered += samples;
        continue;
      }
      for (uint64_t sample = 0; sample < samples; ++sample) {
        if (sample % 4096 == 0) RETURN_IF_ERROR(CheckStop(shards_.execution().stop));
        std::array<SeedId, kMaxImpressions> buffer{};
        const std::span<SeedId> effective =
            sampler_.Impressions(SubKey(~key, sample), user, buffer.data());
        const auto others = std::ranges::remove_if(
            effective, [&](SeedId seed) { return !all_.seeds.Contains(seed); });
        RETURN_IF_ERROR(counter.AddSample(effective.first(effective.size() - others.size()),
                                          ladder_, additive_));
      }
    }
    return absl::OkStatus();
  }

  Shards& shards_;
  const SeedLookahead* const lookahead_;
  const Sampler& sampler_;
  const uint64_t stream_key_;
  const bool additive_;
  const std::span<const SeedId> seeds_;
  const Shortlist ladder_;
  const SeedSet all_;
  std::set<NodeId> users_;
  std::vector<Counter> counters_;
  uint64_t size_ = 0;
  uint64_t walks_ = 0;
};

}  // namespace

absl::StatusOr<SampledShares> SampleShares(Shards& shards, std::span<const SeedId> seeds,
                                           uint64_t stream_key, const ShareGoal& goal) {
  absl::StatusOr<std::unique_ptr<const SeedLookahead>> lookahead = nullptr;
  if (goal.huge_samples)
    lookahead = SeedLookahead::Create(shards.sampler(), seeds, shards.execution().memory);
  RETURN_IF_ERROR(shards.Agree(lookahead.status()));
  return ShareSampler(shards, seeds, stream_key, lookahead->get()).Run(goal);
}

}  // namespace trueseed
