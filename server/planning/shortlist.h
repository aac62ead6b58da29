#pragma once

#include <absl/container/flat_hash_map.h>

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "server/planning/sample_list.h"
#include "server/planning/shards.h"

namespace trueseed {

// Lists of small numbers, end to end.
struct PackedLists {
  size_t size() const { return starts.size() - 1; }
  std::span<const uint32_t> operator[](size_t i) const {
    return {items.data() + starts[i], items.data() + starts[i + 1]};
  }

  // For each number below `universe`, the lists that hold it.
  PackedLists Inverted(size_t universe) const;

  std::vector<uint64_t> starts = {0};
  std::vector<uint32_t> items;
};

// Collects lists of two or more numbers, and packs them with those of one length together. That
// spares every later pass most of its mispredicted branches.
class ListSorter {
 public:
  void Add(std::span<const uint32_t> list) {
    if (list.size() >= kLong) long_ends_.push_back(items_[kLong].size() + list.size());
    std::vector<uint32_t>& items = items_[std::min(list.size(), kLong)];
    items.insert(items.end(), list.begin(), list.end());
  }

  PackedLists Pack() &&;

 private:
  static constexpr size_t kLong = 16;

  std::array<std::vector<uint32_t>, kLong + 1> items_;  // by length
  std::vector<uint64_t> long_ends_;
};

// A few seeds out of many, numbered by their place in a list.
class Shortlist {
 public:
  Shortlist(size_t universe, std::span<const SeedId> seeds);

  bool Contains(SeedId seed) const { return members_.Contains(seed); }

  // `seed` must be on the list.
  uint32_t PlaceOf(SeedId seed) const {
    return seed < low_places_.size() ? low_places_[seed] : high_places_.find(seed)->second;
  }

  // The places of the listed seeds in each sample that has two or more. Samples with one are
  // counted by place in `alone`, unless that is empty.
  PackedLists Contests(const SampleList& samples, std::span<uint64_t> alone = {}) const;

 private:
  IdSet members_;
  // Seeds of a high out-degree have low numbers, so the table serves nearly all look-ups.
  std::vector<uint32_t> low_places_;
  absl::flat_hash_map<SeedId, uint32_t> high_places_;
};

std::vector<SeedId> SeedsOf(std::span<const ScoredSeed> scored);

}  // namespace trueseed
