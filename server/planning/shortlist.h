#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/planning/sample_store.h"
#include "server/sampling/id_set.h"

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

// A few seeds out of many, numbered by their place in a list.
class Shortlist {
 public:
  Shortlist(size_t universe, std::span<const SeedId> seeds);

  bool Contains(SeedId seed) const { return members_.Contains(seed); }

  // `seed` must be on the list.
  uint32_t PlaceOf(SeedId seed) const;

  // For each sample, the places of its seeds that are on the list.
  PackedLists Project(std::span<const StoredSample> samples) const;

 private:
  uint32_t RankOf(SeedId seed) const;

  IdSet members_;
  std::vector<uint32_t> members_before_;  // for each word of members_
  std::vector<uint32_t> places_;          // in order of seed number
};

// For each sample, those of its seeds that are in `members`.
PackedLists Restrict(std::span<const StoredSample> samples, const IdSet& members);

std::vector<SeedId> SeedsOf(std::span<const ScoredSeed> scored);

}  // namespace trueseed
