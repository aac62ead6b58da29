#include "server/planning/evidence.h"

#include <algorithm>
#include <numeric>

namespace trueseed {
namespace {

constexpr size_t kBytesPerEntry = 16;  // here, and again in the search for multipliers
constexpr size_t kBytesPerRival = 128;

// Keeps the numbers below `rivals`, and moves the rows that are left with one into `alone`.
void KeepContested(PackedLists& rows, std::vector<Evidence::FirstPlaces>& firsts, uint32_t rivals,
                   std::vector<uint64_t>& alone) {
  uint32_t* const items = rows.items.data();
  size_t count = 0;
  uint64_t next = 0;
  for (size_t row = 0; row < firsts.size(); ++row) {
    const uint64_t start = rows.starts[count];
    uint64_t end = start;
    for (const uint64_t last = rows.starts[row + 1]; next < last; ++next) {
      const uint32_t rival = items[end] = items[next];
      end += static_cast<uint64_t>(rival < rivals);
    }
    if (end == start + 1) ++alone[items[start]];
    if (end <= start + 1) continue;
    firsts[count] = firsts[row];
    rows.starts[++count] = end;
  }
  firsts.resize(count);
  rows.starts.resize(count + 1);
  rows.items.resize(rows.starts.back());
}

Evidence::FirstPlaces FirstPlacesOf(std::span<const uint32_t> row, const uint32_t* places) {
  uint32_t first = UINT32_MAX;
  uint32_t second = UINT32_MAX;
  uint32_t third = UINT32_MAX;
  for (const uint32_t rival : row) {
    const uint32_t place = places[rival];
    third = std::min(third, std::max(second, place));
    second = std::min(second, std::max(first, place));
    first = std::min(first, place);
  }
  return {first, second, third};
}

}  // namespace

std::vector<ScoredSeed> BestForCost(const SampleStore& store, const Pricing& pricing,
                                    double floor) {
  Shards& shards = store.shards();
  shards.ForEach([&](size_t shard) { Tally(store.stored(shard), shards.tally(shard)); });
  return shards.TakeBest({.floor = floor,
                          .samples = store.size(),
                          .costs = pricing.costs,
                          .most_cost = pricing.max_micros});
}

Evidence::Evidence(const SampleStore& store, double floor)
    : shards_(&store.shards()),
      memory_(shards_->execution().memory),
      stopped_(store.stopped()),
      floor_(floor),
      rows_(shards_->size()),
      firsts_(shards_->size()) {}

absl::StatusOr<Evidence> Evidence::Gather(const SampleStore& store, std::span<const SeedId> ladder,
                                          double floor, const Pricing& pricing) {
  Evidence evidence(store, floor);
  Shards& shards = store.shards();
  const Sampler& sampler = shards.sampler();
  const auto samples = static_cast<double>(store.size());
  std::vector<ScoredSeed> best = BestForCost(store, pricing, floor);
  const IdSet above(sampler.seed_universe(), SeedsOf(best));
  for (const SeedId seed : ladder) {
    if (!above.Contains(seed)) best.push_back({floor, seed});
  }
  double entries = 0;
  for (const auto [score, seed] : best) {
    const double own = samples * sampler.OwnShare(seed);
    const auto cost = static_cast<double>(pricing.Of(sampler.UserOf(seed)));
    evidence.rivals_.push_back({score, own, 0, UINT32_MAX, cost});
    entries += std::clamp(score * cost - own, 0.0, samples);
  }
  const uint64_t own_entries =
      std::min(static_cast<uint64_t>(entries), store.volume()) / shards.execution().hosts.count();
  RETURN_IF_ERROR(shards.Agree(evidence.memory_.Grow(
      kBytesPerEntry * own_entries + kBytesPerRival * best.size(), "certifying the ladder")));

  RETURN_IF_ERROR(shards.CheckStop());
  const Shortlist rivals(sampler.seed_universe(), SeedsOf(best));
  evidence.own_ = {0};
  for (uint32_t place = 0; place < ladder.size(); ++place) {
    Rival& rival = evidence.rivals_[rivals.PlaceOf(ladder[place])];
    rival.place = place;
    evidence.own_.push_back(evidence.own_.back() + rival.own);
  }
  std::vector alone(shards.size(), std::vector<uint64_t>(best.size()));
  shards.ForEach([&](size_t shard) {
    evidence.rows_[shard] = rivals.Contests(store.stored(shard), alone[shard]);
  });
  const std::vector<uint64_t> sums = shards.Sum(alone);
  for (size_t i = 0; i < sums.size(); ++i) evidence.rivals_[i].alone = sums[i];
  evidence.CountCovered(ladder.size());
  return evidence;
}

void Evidence::CountCovered(size_t ladder_size) {
  // By the least total that covers them, with the others last.
  std::vector counts(shards_->size(), std::vector<uint64_t>(ladder_size + 2));
  std::vector<uint32_t> places(rivals_.size());
  std::ranges::transform(rivals_, places.begin(), &Rival::place);
  shards_->ForEach([&](size_t shard) {
    const PackedLists& rows = rows_[shard];
    firsts_[shard].reserve(rows.size());
    for (size_t row = 0; row < rows.size(); ++row) {
      const FirstPlaces& firsts =
          firsts_[shard].emplace_back(FirstPlacesOf(rows[row], places.data()));
      ++counts[shard][std::min<size_t>(firsts[0], ladder_size) + 1];
    }
  });
  covered_ = shards_->Sum(counts);
  covered_[0] = stopped_;
  for (const Rival& rival : rivals_) {
    if (rival.place < ladder_size) covered_[rival.place + 1] += rival.alone;
  }
  covered_.pop_back();
  std::partial_sum(covered_.begin(), covered_.end(), covered_.begin());
}

void Evidence::Narrow(double floor) {
  if (floor <= floor_) return;
  floor_ = floor;
  rivals_.erase(std::ranges::partition_point(
                    rivals_, [&](const Rival& rival) { return rival.score > floor; }),
                rivals_.end());
  std::vector alone(shards_->size(), std::vector<uint64_t>(rivals_.size()));
  shards_->ForEach([&](size_t shard) {
    KeepContested(rows_[shard], firsts_[shard], rivals_.size(), alone[shard]);
  });
  const std::vector<uint64_t> sums = shards_->Sum(alone);
  for (size_t i = 0; i < sums.size(); ++i) rivals_[i].alone += sums[i];
}

}  // namespace trueseed
