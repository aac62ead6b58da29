#include "server/planning/sample_store.h"

#include <algorithm>

namespace trueseed {
namespace {

constexpr std::string_view kPurpose = "keeping samples";
constexpr size_t kSmallestArena = 1 << 12;  // entries
constexpr size_t kLargestArena = 1 << 20;
constexpr size_t kIndexBytesPerEntry = 4;
constexpr size_t kBytesPerSample = 56;
constexpr size_t kBytesPerLoneSample = 8;

template <typename T>
void MoveAll(std::vector<T>& from, std::vector<T>& to) {
  to.insert(to.end(), std::move_iterator(from.begin()), std::move_iterator(from.end()));
}

}  // namespace

SampleStore::SampleStore(Shards& shards, uint64_t stream_key)
    : shards_(&shards), stream_key_(stream_key), parts_(shards.size()) {
  for (Part& part : parts_) part.memory.emplace_back(shards.workplace().memory);
}

absl::Status SampleStore::StopAt(std::span<const SeedId> stops, size_t with_coins) {
  DropStopped(stops.subspan(stops_.size()));
  stops_.assign(stops.begin(), stops.end());
  with_coins = std::min(with_coins, stops.size());
  if (std::exchange(with_coins_, with_coins) == with_coins) return absl::OkStatus();
  auto coins =
      StopCoins::Create(shards_->sampler(), stops.first(with_coins), shards_->workplace().memory);
  RETURN_IF_ERROR(shards_->Agree(coins.status()));
  coins_ = *std::move(coins);
  return absl::OkStatus();
}

absl::Status SampleStore::GrowTo(uint64_t count, Phase phase) {
  if (count <= size_) return absl::OkStatus();
  const SeedSet stops = shards_->sampler().SetOf(stops_);
  RETURN_IF_ERROR(shards_->Draw(
      phase, stream_key_, size_, count,
      {.stop_at = stops_.empty() ? nullptr : &stops, .coins = coins_.get()},
      [&](size_t shard, std::span<const Sample> samples) { return Keep(parts_[shard], samples); }));
  size_ = count;
  Recount();
  return absl::OkStatus();
}

void SampleStore::Absorb(SampleStore other) {
  if (other.stops_.size() < stops_.size()) other.DropStopped(stops_);
  for (size_t shard = 0; shard < parts_.size(); ++shard) {
    Part& from = other.parts_[shard];
    Part& to = parts_[shard];
    MoveAll(from.memory, to.memory);
    MoveAll(from.arenas, to.arenas);
    MoveAll(from.samples, to.samples);
    MoveAll(from.lone, to.lone);
    to.stopped += from.stopped;
    to.volume += from.volume;
  }
  size_ += other.size_;
  Recount();
}

absl::Status SampleStore::Keep(Part& part, std::span<const Sample> samples) {
  size_t index_bytes = 0;
  for (const auto& [seeds, stopped] : samples) {
    part.stopped += static_cast<uint64_t>(stopped);
    part.volume += seeds.size();
    if (seeds.empty()) continue;
    if (seeds.size() == 1) {
      part.lone.push_back(seeds[0]);
      index_bytes += kBytesPerLoneSample;
      continue;
    }
    if (seeds.size() > part.free.size()) {
      const size_t size = std::max(seeds.size(), std::clamp<size_t>(std::bit_floor(part.volume),
                                                                    kSmallestArena, kLargestArena));
      RETURN_IF_ERROR(part.memory[0].Grow(size * sizeof(SeedId), kPurpose));
      part.free = part.arenas.emplace_back(size).span();
    }
    std::ranges::copy(seeds, part.free.begin());
    part.samples.emplace_back(part.free.first(seeds.size()));
    part.free = part.free.subspan(seeds.size());
    index_bytes += kBytesPerSample + seeds.size() * kIndexBytesPerEntry;
  }
  return part.memory[0].Grow(index_bytes, kPurpose);
}

void SampleStore::DropStopped(std::span<const SeedId> stops) {
  if (stops.empty() || size_ == 0) return;
  const IdSet members(shards_->sampler().seed_universe(), stops);
  const auto is_stop = [&](SeedId seed) { return members.Contains(seed); };
  shards_->ForEach([&](size_t shard) {
    Part& part = parts_[shard];
    const size_t lone = std::erase_if(part.lone, is_stop);
    part.volume -= lone;
    part.stopped += lone + std::erase_if(part.samples, [&](StoredSample sample) {
                      const bool stopped = std::ranges::any_of(sample, is_stop);
                      if (stopped) part.volume -= sample.size();
                      return stopped;
                    });
  });
  Recount();
}

void SampleStore::Recount() {
  std::vector<std::vector<uint64_t>> counts;
  counts.reserve(parts_.size());
  for (const Part& part : parts_) counts.push_back({part.stopped, part.volume});
  const std::vector<uint64_t> totals = shards_->Sum(counts);
  stopped_ = totals[0];
  volume_ = totals[1];
}

uint64_t SampleStore::reserved_bytes() const {
  uint64_t bytes = 0;
  for (const Part& part : parts_) {
    for (const Reservation& memory : part.memory) bytes += memory.bytes();
  }
  return bytes;
}

void SampleStore::Tally(size_t shard, std::span<const StoredSample> samples) const {
  uint64_t* const tally = shards_->tally(shard).data();
  for (const StoredSample sample : samples) {
    for (const SeedId seed : sample) ++tally[seed];
  }
  for (const SeedId seed : lone(shard)) ++tally[seed];
}

}  // namespace trueseed
