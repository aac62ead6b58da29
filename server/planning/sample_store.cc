#include "server/planning/sample_store.h"

#include <algorithm>
#include <atomic>

namespace trueseed {
namespace {

constexpr std::string_view kPurpose = "keeping samples";
constexpr size_t kSmallestArena = 1 << 12;  // entries
constexpr size_t kLargestArena = 1 << 20;
constexpr size_t kIndexBytesPerEntry = 4;
constexpr size_t kBytesPerSample = 56;

}  // namespace

SampleStore::SampleStore(Shards& shards, uint64_t stream_key, std::vector<SeedId> sentinels,
                         const StopCoins* coins)
    : shards_(shards),
      stream_key_(stream_key),
      sentinels_(std::move(sentinels)),
      coins_(coins),
      parts_(shards.size()),
      lone_memory_(shards.workplace().memory) {
  for (Part& part : parts_) part.memory = Reservation(shards.workplace().memory);
}

absl::Status SampleStore::GrowTo(uint64_t count) {
  const Sampler& sampler = shards_.sampler();
  if (lone_.empty()) {
    RETURN_IF_ERROR(
        shards_.Agree(lone_memory_.Grow(sampler.seed_universe() * sizeof(uint32_t), kPurpose)));
    lone_ = PageArray<uint32_t>(sampler.seed_universe());
  }
  const SeedSet sentinels = sampler.SetOf(sentinels_);
  RETURN_IF_ERROR(shards_.Draw(
      Phase::kSampling, stream_key_, size_, count,
      {.stop_at = sentinels_.empty() ? nullptr : &sentinels, .coins = coins_},
      [&](size_t shard, std::span<const Sample> samples) { return Keep(parts_[shard], samples); }));
  std::vector<std::vector<uint64_t>> counts;
  counts.reserve(parts_.size());
  for (const Part& part : parts_) counts.push_back({part.met_sentinel, part.nonempty, part.volume});
  const std::vector<uint64_t> totals = shards_.Sum(counts);
  size_ = count;
  met_sentinel_ = totals[0];
  nonempty_ = totals[1];
  volume_ = totals[2];
  return absl::OkStatus();
}

absl::Status SampleStore::Keep(Part& part, std::span<const Sample> samples) {
  size_t index_bytes = 0;
  for (const auto& [seeds, stopped] : samples) {
    part.nonempty += static_cast<uint64_t>(stopped || !seeds.empty());
    part.met_sentinel += static_cast<uint64_t>(stopped);
    if (stopped || seeds.empty()) continue;
    if (seeds.size() == 1) {
      std::atomic_ref(lone_[seeds[0]]).fetch_add(1, std::memory_order_relaxed);
      continue;
    }
    if (seeds.size() > part.free.size()) {
      const size_t size =
          std::max(seeds.size(), std::clamp<size_t>(part.volume, kSmallestArena, kLargestArena));
      RETURN_IF_ERROR(part.memory.Grow(size * sizeof(SeedId), kPurpose));
      part.free = part.arenas.emplace_back(size).span();
    }
    std::ranges::copy(seeds, part.free.begin());
    part.samples.emplace_back(part.free.first(seeds.size()));
    part.free = part.free.subspan(seeds.size());
    part.volume += seeds.size();
    index_bytes += kBytesPerSample + seeds.size() * kIndexBytesPerEntry;
  }
  return part.memory.Grow(index_bytes, kPurpose);
}

uint64_t SampleStore::reserved_bytes() const {
  uint64_t bytes = 0;
  for (const Part& part : parts_) bytes += part.memory.bytes();
  return bytes;
}

void SampleStore::TallyLone(size_t shard, uint64_t weight) const {
  const std::span<uint64_t> tally = shards_.tally(shard);
  const size_t end = lone_.size() * (shard + 1) / parts_.size();
  for (size_t seed = lone_.size() * shard / parts_.size(); seed < end; ++seed) {
    tally[seed] += weight * lone_[seed];
  }
}

}  // namespace trueseed
