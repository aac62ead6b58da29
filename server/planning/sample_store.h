#pragma once

#include <memory>
#include <span>
#include <vector>

#include "server/planning/shards.h"

namespace trueseed {

using StoredSample = std::span<const SeedId>;

// Samples, of which those that hold a stop seed or no candidate are only counted.
//
// The memory reserved for a stored sample also pays for the greedy's index of it.
class SampleStore {
 public:
  SampleStore(Shards& shards, uint64_t stream_key);

  // Makes `stops` the stop seeds, for the samples so far too. They must start with the earlier
  // ones. The first `with_coins` are met by StopCoins where the model allows.
  absl::Status StopAt(std::span<const SeedId> stops, size_t with_coins = 0);

  // Draws until there are `count` samples over all hosts.
  absl::Status GrowTo(uint64_t count, Phase phase = Phase::kSampling);

  // Takes over samples of another stream, whose stop seeds must be among these.
  void Absorb(SampleStore other);

  Shards& shards() const { return *shards_; }
  const std::vector<SeedId>& stops() const { return stops_; }

  // Over all hosts.
  uint64_t size() const { return size_; }
  uint64_t stopped() const { return stopped_; }
  uint64_t volume() const { return volume_; }  // entries of the samples that did not stop

  // On this host. Samples of one seed, which are many, are listed apart from the others.
  std::span<const StoredSample> stored(size_t shard) const { return parts_[shard].samples; }
  std::span<const SeedId> lone(size_t shard) const { return parts_[shard].lone; }
  uint64_t reserved_bytes() const;

  // Adds to the shard's tally of each seed the samples that hold it, among `samples` and the lone.
  void Tally(size_t shard, std::span<const StoredSample> samples) const;

 private:
  struct alignas(64) Part {
    std::vector<Reservation> memory;
    std::vector<PageArray<SeedId>> arenas;
    std::span<SeedId> free;
    std::vector<StoredSample> samples;
    std::vector<SeedId> lone;
    uint64_t stopped = 0;
    uint64_t volume = 0;
  };

  absl::Status Keep(Part& part, std::span<const Sample> samples);
  void DropStopped(std::span<const SeedId> stops);
  void Recount();

  Shards* shards_;
  uint64_t stream_key_;
  std::vector<SeedId> stops_;
  std::unique_ptr<StopCoins> coins_;
  size_t with_coins_ = 0;
  std::vector<Part> parts_;
  uint64_t size_ = 0;
  uint64_t stopped_ = 0;
  uint64_t volume_ = 0;
};

}  // namespace trueseed
