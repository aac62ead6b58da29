#include "server/planning/dual_bound.h"

#include <algorithm>
#include <numeric>

#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

constexpr int kOne = 1024;  // weights are in fixed point, so that their sums are exact
constexpr int kFirstStep = kOne / 4;
constexpr int kLastStep = kOne / 128;
constexpr int kCrowded = 3;  // a sample with this many of the ladder's seeds keeps weight 0

// One shard's samples whose weight may move. The crowded ones hold most of the entries.
struct Weighted {
  void Select(std::span<const StoredSample> stored, const IdSet& prefix) {
    for (const StoredSample sample : stored) {
      int hits = 0;
      for (size_t begin = 0; begin < sample.size() && hits < kCrowded; begin += 64) {
        for (const SeedId seed :
             sample.subspan(begin, std::min<size_t>(64, sample.size() - begin))) {
          hits += static_cast<int>(prefix.Contains(seed));
        }
      }
      if (hits >= kCrowded) continue;
      samples.push_back(sample);
      weights.push_back(static_cast<int16_t>(kOne - hits * kOne / 2));
    }
  }

  // Adds the scores, with each weight raised to `least`.
  void Tally(std::span<uint64_t> tally, int16_t least) const {
    for (size_t i = 0; i < samples.size(); ++i) {
      const uint64_t weight = std::max(weights[i], least);
      if (weight == 0) continue;
      for (const SeedId seed : samples[i]) tally[seed] += weight;
    }
  }

  // Restricts the steps to the shortlist, and gives its scores.
  void Project(const Shortlist& shortlist, std::vector<uint64_t>& scores) {
    places_of = shortlist.Project(samples);
    samples_of = places_of.Inverted(scores.size());
    leaders_in.assign(samples.size(), 0);
    for (uint32_t i = 0; i < samples.size(); ++i) {
      for (const uint32_t place : places_of[i]) scores[place] += weights[i];
      if (!places_of[i].empty()) movable.push_back(i);
    }
  }

  void ChangeLeaders(std::span<const uint32_t> places, int change) {
    for (const uint32_t place : places) {
      for (const uint32_t sample : samples_of[place]) leaders_in[sample] += change;
    }
  }

  // The bound's slope in a weight is the sample's number of leading seeds, less one.
  void Step(int step, std::vector<uint64_t>& scores) {
    for (const uint32_t i : movable) {
      const int moved = std::clamp(weights[i] + step * (1 - leaders_in[i]), 0, kOne) - weights[i];
      if (moved == 0) continue;
      weights[i] = static_cast<int16_t>(weights[i] + moved);
      for (const uint32_t place : places_of[i]) scores[place] += moved;
    }
  }

  std::vector<StoredSample> samples;
  std::vector<int16_t> weights;
  PackedLists places_of;
  PackedLists samples_of;
  std::vector<int32_t> leaders_in;
  std::vector<uint32_t> movable;
};

std::vector<ScoredSeed> BestScores(const SampleStore& store, std::span<const Weighted> parts,
                                   int16_t least_weight, size_t count) {
  Shards& shards = store.shards();
  shards.ForEach([&](size_t shard) {
    parts[shard].Tally(shards.tally(shard), least_weight);
    store.TallyLone(shard, kOne);
  });
  return shards.TakeBest(count);
}

// The places of the `count` highest scores, in rising order of place.
std::vector<uint32_t> Leaders(std::span<const uint64_t> scores, size_t count) {
  std::vector<uint32_t> places(scores.size());
  std::iota(places.begin(), places.end(), 0);
  if (count < places.size()) {
    std::ranges::nth_element(
        places, places.begin() + static_cast<ptrdiff_t>(count),
        [&](uint32_t a, uint32_t b) { return Outranks()({scores[a], a}, {scores[b], b}); });
    places.resize(count);
  }
  std::ranges::sort(places);
  return places;
}

void TuneWeights(const SampleStore& store, size_t anchor, DualBound::Effort effort,
                 std::span<Weighted> parts) {
  Shards& shards = store.shards();
  const std::vector<SeedId> rivals = SeedsOf(BestScores(store, parts, kOne / 4, 4 * anchor + 64));
  const Shortlist shortlist(shards.sampler().seed_universe(), rivals);
  std::vector scores(parts.size(), std::vector<uint64_t>(rivals.size()));
  for (size_t place = 0; place < rivals.size(); ++place) {
    scores[0][place] = store.lone(rivals[place]) * kOne;
  }
  shards.ForEach([&](size_t shard) { parts[shard].Project(shortlist, scores[shard]); });
  std::vector<uint32_t> leaders;
  const int decay = effort == DualBound::Effort::kFine ? 13 : 10;  // sixteenths
  for (int step = kFirstStep; step >= kLastStep; step = step * decay / 16) {
    const std::vector<uint32_t> next = Leaders(shards.Sum(scores), anchor);
    std::vector<uint32_t> joined;
    std::vector<uint32_t> left;
    std::ranges::set_difference(next, leaders, std::back_inserter(joined));
    std::ranges::set_difference(leaders, next, std::back_inserter(left));
    leaders = next;
    shards.ForEach([&](size_t shard) {
      parts[shard].ChangeLeaders(joined, 1);
      parts[shard].ChangeLeaders(left, -1);
      parts[shard].Step(step, scores[shard]);
    });
  }
}

}  // namespace

const DualBound::Excerpt* DualBound::ExcerptFor(size_t anchor) {
  // A seed in fewer samples than the anchor's own gain cannot lead. The rest serves larger totals.
  const uint64_t least = (ladder_.covered[anchor] - ladder_.covered[anchor - 1]) * 3 / 4;
  const std::vector<ScoredSeed>& singles = ladder_.best_singles;
  const auto end =
      std::ranges::partition_point(singles, [&](auto& single) { return single.score > least; });
  if (!store_.sentinels().empty() || end == singles.end()) return nullptr;
  Shards& shards = store_.shards();
  const IdSet members(shards.sampler().seed_universe(), SeedsOf({singles.begin(), end}));
  const bool within_last = excerpt_ && excerpt_->outside <= end->score;
  Excerpt excerpt{std::vector<std::vector<SeedId>>(shards.size()),
                  std::vector<std::vector<StoredSample>>(shards.size()), end->score};
  shards.ForEach([&](size_t shard) {
    PackedLists lists =
        Restrict(within_last ? std::span<const StoredSample>(excerpt_->samples[shard])
                             : store_.stored(shard),
                 members);
    for (size_t i = 0; i < lists.size(); ++i) {
      if (!lists[i].empty()) excerpt.samples[shard].push_back(lists[i]);
    }
    excerpt.entries[shard] = std::move(lists.items);
  });
  return &excerpt_.emplace(std::move(excerpt));
}

absl::Status DualBound::Tighten(size_t anchor, Effort effort) {
  Shards& shards = store_.shards();
  const Excerpt* const excerpt = ExcerptFor(anchor);
  const auto samples = [&](size_t shard) {  // those not in an excerpt keep weight 1
    return excerpt != nullptr ? std::span<const StoredSample>(excerpt->samples[shard])
                              : store_.stored(shard);
  };
  RETURN_IF_ERROR(shards.CheckStop());
  // The bound counts the sentinels' samples as covered, and leaves `anchor` seeds for the others.
  const size_t length = std::min(ladder_.seeds.size(), anchor + store_.sentinels().size());
  const IdSet prefix(shards.sampler().seed_universe(), std::span(ladder_.seeds).first(length));
  std::vector<Weighted> parts(shards.size());
  shards.ForEach([&](size_t shard) { parts[shard].Select(samples(shard), prefix); });
  TuneWeights(store_, anchor, effort, parts);

  uint64_t unweighted = 0;
  for (size_t shard = 0; shard < parts.size(); ++shard) {
    const auto& weights = parts[shard].weights;
    unweighted +=
        samples(shard).size() * kOne - std::accumulate(weights.begin(), weights.end(), uint64_t{0});
  }
  uint64_t bound = shards.SumOverHosts(unweighted) + store_.met_sentinel() * kOne;
  const std::vector<ScoredSeed> best = BestScores(store_, parts, 0, ladder_.seeds.size());
  const uint64_t outsider = excerpt != nullptr ? excerpt->outside * kOne : 0;
  for (size_t total = 1; total <= ladder_.seeds.size(); ++total) {
    bound += std::max(total <= best.size() ? best[total - 1].score : 0, outsider);
    ladder_.ceiling[total] = std::min(ladder_.ceiling[total], bound / kOne);
  }
  return absl::OkStatus();
}

}  // namespace trueseed
