#pragma once

#include <optional>
#include <span>
#include <vector>

#include "server/planning/shards.h"

namespace trueseed {

using StoredSample = std::span<const SeedId>;

// The samples that a ladder is chosen on. They fall into four kinds:
// - those that met a sentinel are only counted, since the ladder starts with the sentinels;
// - those with no candidate are only counted;
// - those with one candidate, which are most where probabilities are low, are counted by seed;
// - the rest are stored, in flat arenas.
//
// The memory reserved for a stored sample also pays for the greedy's and the bound's indexes of it.
class SampleStore {
 public:
  // `coins`, if any, are those of the sentinels, and must outlive the store.
  SampleStore(Shards& shards, uint64_t stream_key, std::vector<SeedId> sentinels,
              const StopCoins* coins = nullptr);

  // Draws until there are `count` samples over all hosts.
  absl::Status GrowTo(uint64_t count);

  Shards& shards() const { return shards_; }
  const std::vector<SeedId>& sentinels() const { return sentinels_; }

  // Over all hosts.
  uint64_t size() const { return size_; }
  uint64_t met_sentinel() const { return met_sentinel_; }
  uint64_t nonempty() const { return nonempty_; }
  uint64_t volume() const { return volume_; }  // entries of the stored samples

  // On this host.
  std::span<const StoredSample> stored(size_t shard) const { return parts_[shard].samples; }
  uint64_t lone(SeedId seed) const { return lone_[seed]; }
  uint64_t reserved_bytes() const;

  // Adds `weight` times the lone samples, for this shard's part of the seeds, to its tally.
  void TallyLone(size_t shard, uint64_t weight) const;

 private:
  struct alignas(64) Part {
    Reservation memory;
    std::vector<PageArray<SeedId>> arenas;
    std::span<SeedId> free;
    std::vector<StoredSample> samples;
    uint64_t met_sentinel = 0;
    uint64_t nonempty = 0;
    uint64_t volume = 0;
  };

  absl::Status Keep(Part& part, std::span<const Sample> samples);

  Shards& shards_;
  const uint64_t stream_key_;
  const std::vector<SeedId> sentinels_;
  const StopCoins* const coins_;
  std::vector<Part> parts_;
  Reservation lone_memory_;
  PageArray<uint32_t> lone_;
  uint64_t size_ = 0;
  uint64_t met_sentinel_ = 0;
  uint64_t nonempty_ = 0;
  uint64_t volume_ = 0;
};

}  // namespace trueseed
