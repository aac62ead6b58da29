#pragma once

#include <memory>
#include <span>
#include <vector>

#include "server/planning/sample_list.h"
#include "server/planning/shards.h"

namespace trueseed {

// Samples, of which those that hold a stop seed or no candidate are only counted.
class SampleStore {
 public:
  // Only samples to judge with are independent. Those to choose with have even roots. Those
  // of users hold the first copy of each, whether or not any impression on it takes effect.
  enum class Use : uint8_t { kChoosing, kJudging, kJudgingUsers };

  SampleStore(Shards& shards, uint64_t stream_key, Use use);

  // Makes `stops` the stop seeds, for the samples so far too. They must start with the earlier
  // ones. `guide` is used if it is for the first of them.
  void StopAt(std::span<const SeedId> stops, std::shared_ptr<const StopGuide> guide = {});

  // Draws until there are `count` samples over all hosts.
  absl::Status GrowTo(uint64_t count);

  // Takes over samples of another stream, whose stop seeds must be among these.
  void Absorb(SampleStore other);

  Shards& shards() const { return *shards_; }
  uint64_t stream_key() const { return stream_key_; }
  const std::vector<SeedId>& stops() const { return stops_; }

  // Over all hosts.
  uint64_t size() const { return size_; }
  uint64_t stopped() const { return stopped_; }
  uint64_t volume() const { return volume_; }  // entries of the samples that did not stop

  // On this host.
  const SampleList& stored(size_t shard) const { return parts_[shard].samples; }
  uint64_t reserved_bytes() const;

 private:
  struct alignas(64) Part {
    SampleList samples;
    uint64_t stopped = 0;
  };

  void DropStopped(std::span<const SeedId> stops);
  void Recount();

  Shards* shards_;
  uint64_t stream_key_;
  Use use_;
  std::vector<SeedId> stops_;
  std::shared_ptr<const StopGuide> guide_;
  std::vector<Part> parts_;
  uint64_t size_ = 0;
  uint64_t stopped_ = 0;
  uint64_t volume_ = 0;
};

// Adds to each seed's entry of `tally` the samples that hold it.
void Tally(const SampleList& samples, std::span<uint64_t> tally);

}  // namespace trueseed
