#include "server/planning/shortlist.h"

#include <algorithm>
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

PackedLists ListSorter::Pack() && {
  for (Bin& bin : bins_) bin.items.resize(bin.used);
  PackedLists lists = {.items = std::move(bins_[kLong].items)};
  size_t volume = lists.items.size();
  size_t count = long_ends_.size();
  for (size_t length = 2; length < kLong; ++length) {
    volume += bins_[length].used;
    count += bins_[length].used / length;
  }
  lists.items.reserve(volume);
  lists.starts.reserve(count + 1);
  lists.starts.insert(lists.starts.end(), long_ends_.begin(), long_ends_.end());
  for (size_t length = 2; length < kLong; ++length) {
    lists.items.insert(lists.items.end(), bins_[length].items.begin(), bins_[length].items.end());
    while (lists.starts.back() < lists.items.size())
      lists.starts.push_back(lists.starts.back() + length);
  }
  return lists;
}

Shortlist::Shortlist(size_t universe, std::span<const SeedId> seeds)
    : members_(universe, seeds), low_places_(std::min<size_t>(universe, 1 << 17)) {
  for (uint32_t place = 0; place < seeds.size(); ++place) {
    (seeds[place] < low_places_.size() ? low_places_[seeds[place]] : high_places_[seeds[place]]) =
        place;
  }
}

PackedLists Shortlist::Contests(const SampleList& samples, std::span<uint64_t> alone) const {
  ListSorter sorter(samples.volume());
  std::vector<uint32_t> kept;
  std::vector<uint32_t> marks;
  std::vector<uint32_t> contested;
  samples.ForEachRun([&](const SampleList::Run& run) {
    kept.resize(std::max(kept.size(), run.seeds().size() + ListSorter::kLong));
    run.Filter(members_, kept, marks);
    const std::span<uint32_t> places = std::span(kept).first(marks[run.size()] + 1);
    for (uint32_t& seed : places.first(places.size() - 1)) seed = PlaceOf(seed);
    places.back() = 0;
    if (contested.size() < run.size()) contested.resize(run.size());
    size_t count = 0;
    for (uint32_t i = 0; i < run.size(); ++i) {
      const uint32_t length = marks[i + 1] - marks[i];
      if (!alone.empty()) alone[places[marks[i]]] += static_cast<uint64_t>(length == 1);
      contested[count] = i;
      count += static_cast<size_t>(length > 1);
    }
    for (const uint32_t i : std::span(contested).first(count)) {
      sorter.Add(places.subspan(marks[i], marks[i + 1] - marks[i]));
    }
  });
  return std::move(sorter).Pack();
}

std::vector<SeedId> SeedsOf(std::span<const ScoredSeed> scored) {
  std::vector<SeedId> seeds;
  seeds.reserve(scored.size());
  for (const ScoredSeed& entry : scored) seeds.push_back(entry.seed);
  return seeds;
}

}  // namespace trueseed
