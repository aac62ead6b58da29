#include "server/planning/evidence.h"

#include <algorithm>
#include <numeric>

namespace trueseed {
namespace {

constexpr size_t kBytesPerEntry = 12;  // here, and again in the search for multipliers
constexpr size_t kBytesPerRival = 128;

// Keeps the numbers below `rivals`, and moves the rows that are left with one into `alone`.
void KeepContested(PackedLists& rows, uint32_t rivals, std::vector<uint64_t>& alone) {
  uint32_t* const items = rows.items.data();
  size_t used = 0;
  size_t kept = 0;
  for (size_t row = 0, at = 0; row < rows.size(); ++row) {
    const size_t begin = used;
    for (const size_t end = rows.starts[row + 1]; at < end; ++at) {
      items[used] = items[at];
      used += static_cast<size_t>(items[used] < rivals);
    }
    if (used - begin == 1) ++alone[items[--used]];
    if (used > begin) rows.starts[++kept] = used;
  }
  rows.starts.resize(kept + 1);
  rows.items.resize(used);
}

}  // namespace

Evidence::Evidence(const SampleStore& store, double floor)
    : shards_(&store.shards()),
      memory_(shards_->workplace().memory),
      stopped_(store.stopped()),
      floor_(floor),
      rows_(shards_->size()) {}

absl::StatusOr<Evidence> Evidence::Gather(const SampleStore& store, std::span<const SeedId> ladder,
                                          double floor) {
  Evidence evidence(store, floor);
  Shards& shards = store.shards();
  const Sampler& sampler = shards.sampler();
  const auto samples = static_cast<double>(store.size());
  shards.ForEach([&](size_t shard) { store.Tally(shard, store.stored(shard)); });
  std::vector<ScoredSeed> best = shards.TakeBest({.floor = floor, .samples = store.size()});
  const IdSet above(sampler.seed_universe(), SeedsOf(best));
  for (const SeedId seed : ladder) {
    if (!above.Contains(seed)) best.push_back({floor, seed});
  }
  double entries = 0;
  for (const auto [score, seed] : best) {
    const double own = samples * sampler.OwnShare(seed);
    evidence.rivals_.push_back({score, own, 0, UINT32_MAX});
    entries += std::clamp(score - own, 0.0, samples);
  }
  const uint64_t own_entries =
      std::min(static_cast<uint64_t>(entries), store.volume()) / shards.workplace().hosts.count();
  RETURN_IF_ERROR(shards.Agree(evidence.memory_.Grow(
      kBytesPerEntry * own_entries + kBytesPerRival * best.size(), "certifying the ladder")));

  const Shortlist rivals(sampler.seed_universe(), SeedsOf(best));
  evidence.own_ = {0};
  for (uint32_t place = 0; place < ladder.size(); ++place) {
    Rival& rival = evidence.rivals_[rivals.PlaceOf(ladder[place])];
    rival.place = place;
    evidence.own_.push_back(evidence.own_.back() + rival.own);
  }
  std::vector alone(shards.size(), std::vector<uint64_t>(best.size()));
  shards.ForEach([&](size_t shard) {
    evidence.rows_[shard] = rivals.Project(store.stored(shard));
    KeepContested(evidence.rows_[shard], best.size(), alone[shard]);
    for (const SeedId seed : store.lone(shard)) {
      if (rivals.Contains(seed)) ++alone[shard][rivals.PlaceOf(seed)];
    }
  });
  const std::vector<uint64_t> sums = shards.Sum(alone);
  for (size_t i = 0; i < sums.size(); ++i) evidence.rivals_[i].alone = sums[i];
  evidence.CountCovered(ladder.size());
  return evidence;
}

void Evidence::CountCovered(size_t ladder_size) {
  // By the least total that covers them, with the others last.
  std::vector firsts(shards_->size(), std::vector<uint64_t>(ladder_size + 2));
  shards_->ForEach([&](size_t shard) {
    for (size_t row = 0; row < rows_[shard].size(); ++row) {
      auto first = static_cast<uint32_t>(ladder_size);
      for (const uint32_t rival : rows_[shard][row]) first = std::min(first, rivals_[rival].place);
      ++firsts[shard][first + 1];
    }
  });
  covered_ = shards_->Sum(firsts);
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
  shards_->ForEach(
      [&](size_t shard) { KeepContested(rows_[shard], rivals_.size(), alone[shard]); });
  const std::vector<uint64_t> sums = shards_->Sum(alone);
  for (size_t i = 0; i < sums.size(); ++i) rivals_[i].alone += sums[i];
}

}  // namespace trueseed
