#include "server/planning/shortlist.h"

#include <bit>
#include <numeric>

namespace trueseed {

PackedLists PackedLists::Inverted(size_t universe) const {
  PackedLists inverted{std::vector<uint64_t>(universe + 2), std::vector<uint32_t>(items.size())};
  for (const uint32_t item : items) ++inverted.starts[item + 2];
  std::partial_sum(inverted.starts.begin(), inverted.starts.end(), inverted.starts.begin());
  for (uint32_t list = 0; list < size(); ++list) {
    for (const uint32_t item : (*this)[list]) inverted.items[inverted.starts[item + 1]++] = list;
  }
  inverted.starts.pop_back();
  return inverted;
}

Shortlist::Shortlist(size_t universe, std::span<const SeedId> seeds)
    : members_(universe, seeds), places_(seeds.size()) {
  members_before_.reserve(members_.words().size());
  uint32_t before = 0;
  for (const uint64_t word : members_.words()) {
    members_before_.push_back(before);
    before += word == 0 ? 0 : std::popcount(word);
  }
  for (uint32_t place = 0; place < seeds.size(); ++place) places_[RankOf(seeds[place])] = place;
}

uint32_t Shortlist::RankOf(SeedId seed) const {
  const uint64_t lower = members_.words()[seed / 64] & ((uint64_t{1} << seed % 64) - 1);
  return members_before_[seed / 64] + std::popcount(lower);
}

uint32_t Shortlist::PlaceOf(SeedId seed) const { return places_[RankOf(seed)]; }

PackedLists Restrict(std::span<const StoredSample> samples, const IdSet& members) {
  PackedLists lists;
  lists.starts.reserve(samples.size() + 1);
  size_t used = 0;
  for (const StoredSample sample : samples) {
    if (lists.items.size() < used + sample.size()) {
      lists.items.resize(used + used / 2 + sample.size());
    }
    uint32_t* const items = lists.items.data();
    for (const SeedId seed : sample) {
      items[used] = seed;
      used += static_cast<size_t>(members.Contains(seed));
    }
    lists.starts.push_back(used);
  }
  lists.items.resize(used);
  return lists;
}

PackedLists Shortlist::Project(std::span<const StoredSample> samples) const {
  PackedLists lists = Restrict(samples, members_);
  for (uint32_t& item : lists.items) item = PlaceOf(item);
  return lists;
}

std::vector<SeedId> SeedsOf(std::span<const ScoredSeed> scored) {
  std::vector<SeedId> seeds;
  seeds.reserve(scored.size());
  for (const ScoredSeed& entry : scored) seeds.push_back(entry.seed);
  return seeds;
}

}  // namespace trueseed
