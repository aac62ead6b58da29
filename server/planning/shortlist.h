#pragma once

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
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
  static constexpr size_t kLong = 16;

  // Sets addresses aside for `volume` numbers, which take memory only once they are written.
  explicit ListSorter(size_t volume) { bins_[kLong].items.reserve(volume); }

  // kLong numbers must be readable from the start of `list`: copying them all needs no branch.
  void Add(std::span<const uint32_t> list) {
    Bin& bin = bins_[std::min(list.size(), kLong)];
    if (list.size() >= kLong) {
      bin.items.insert(bin.items.end(), list.begin(), list.end());
      long_ends_.push_back(bin.used = bin.items.size());
      return;
    }
    if (bin.used + kLong > bin.items.size()) bin.items.resize(bin.used + kSpareRoom);
    std::memcpy(bin.items.data() + bin.used, list.data(), kLong * sizeof(uint32_t));
    bin.used += list.size();
  }

  PackedLists Pack() &&;

 private:
  static constexpr size_t kSpareRoom = 512;

  struct Bin {
    std::vector<uint32_t> items;
    size_t used = 0;
  };

  std::array<Bin, kLong + 1> bins_;  // by length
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
