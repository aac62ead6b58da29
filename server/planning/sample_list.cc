#include "server/planning/sample_list.h"

#include <bit>
#include <cstring>
#include <iterator>

namespace trueseed {
namespace {

constexpr size_t kSmallestBlock = 1 << 12;  // seeds
constexpr size_t kLargestBlock = 1 << 19;
constexpr size_t kBytesPerSeed = 12;  // with its part of the starts, and of the greedy's index

}  // namespace

void SampleList::Run::Filter(const IdSet& members, std::vector<SeedId>& kept,
                             std::vector<uint32_t>& marks) const {
  const std::span<const SeedId> all = seeds();
  if (kept.size() <= all.size()) kept.resize(all.size() + 1);
  if (marks.size() <= all.size()) marks.resize(all.size() + 1);
  SeedId* const out = kept.data();
  uint32_t* const before = marks.data();
  uint32_t count = 0;
  for (size_t i = 0; i < all.size(); ++i) {
    const SeedId seed = all[i];
    before[i] = count;
    out[count] = seed;
    count += static_cast<uint32_t>(members.Contains(seed));
  }
  before[all.size()] = count;
  // No sample is empty, so this reads ahead of what it writes.
  const uint32_t first = starts[0];
  for (size_t i = 1; i < starts.size(); ++i) before[i] = before[starts[i] - first];
}

absl::Status SampleList::AddBlock(size_t least) {
  const size_t size = std::max(
      least, std::clamp<size_t>(std::bit_floor(volume() / 2), kSmallestBlock, kLargestBlock));
  Reservation memory(*budget_);
  RETURN_IF_ERROR(memory.Grow(size * kBytesPerSeed, "keeping samples"));
  std::vector<uint32_t> starts = {0};
  if (!blocks_.empty()) {  // the next samples will be like the last
    const Block& last = blocks_.back();
    starts.reserve(std::min(size, last.starts.size() * size / last.seeds.size() * 9 / 8));
  }
  blocks_.push_back({std::move(memory), PageArray<SeedId>(size), std::move(starts)});
  room_ = size;
  return absl::OkStatus();
}

// Samples that lie end to end and fit in the last block take one copy.
absl::Status SampleList::AddAll(std::span<const Sample> samples) {
  if (samples.empty()) return absl::OkStatus();
  const SeedId* const first = samples.front().seeds.data();
  size_t volume = 0;
  size_t breaks = 0;
  for (const Sample& sample : samples) {
    breaks += static_cast<size_t>(sample.seeds.data() != first + volume);
    volume += sample.seeds.size();
  }
  if (breaks > 0 || volume == 0 || volume > room_) {
    for (const Sample& sample : samples) RETURN_IF_ERROR(Add(sample.seeds));
    return absl::OkStatus();
  }
  Block& block = blocks_.back();
  uint32_t end = block.starts.back();
  std::copy_n(first, volume, block.seeds.data() + end);
  room_ -= volume;
  size_t count = block.starts.size();
  block.starts.resize(count + samples.size());
  for (const Sample& sample : samples) {
    block.starts[count] = end += sample.seeds.size();
    count += static_cast<size_t>(!sample.seeds.empty());
  }
  block.starts.resize(count);
  return absl::OkStatus();
}

void SampleList::Absorb(SampleList other) {
  blocks_.insert(blocks_.begin(), std::move_iterator(other.blocks_.begin()),
                 std::move_iterator(other.blocks_.end()));
}

uint64_t SampleList::Drop(const IdSet& members) {
  uint64_t dropped = 0;
  std::vector<SeedId> hits;
  std::vector<uint32_t> marks;
  for (Block& block : blocks_) {
    std::vector<uint32_t> starts = {0};
    const auto compact = [&](const Run& run) {
      run.Filter(members, hits, marks);
      for (size_t i = 0; i < run.size(); ++i) {
        if (marks[i + 1] != marks[i]) continue;
        std::memmove(block.seeds.data() + starts.back(), run[i].data(), run[i].size_bytes());
        starts.push_back(starts.back() + run[i].size());
      }
    };
    ForEachRunOf(block, compact);
    dropped += block.starts.size() - starts.size();
    block.starts = std::move(starts);
  }
  // Samples that are mostly gone move to new blocks, if there is room for both for a moment.
  if (kBytesPerSeed * volume() * 4 < reserved_bytes()) {
    SampleList packed(*budget_);
    if (packed.AddWithout(*this, members).ok()) *this = std::move(packed);
  }
  return dropped;
}

absl::Status SampleList::AddWithout(const SampleList& other, const IdSet& members) {
  absl::Status status;
  std::vector<SeedId> hits;
  std::vector<uint32_t> marks;
  other.ForEachRun([&](const Run& run) {
    run.Filter(members, hits, marks);
    for (size_t i = 0; i < run.size() && status.ok(); ++i) {
      if (marks[i + 1] == marks[i]) status = Add(run[i]);
    }
  });
  return status;
}

uint64_t SampleList::volume() const {
  uint64_t volume = 0;
  for (const Block& block : blocks_) volume += block.starts.back();
  return volume;
}

uint64_t SampleList::reserved_bytes() const {
  uint64_t bytes = 0;
  for (const Block& block : blocks_) bytes += block.memory.bytes();
  return bytes;
}

}  // namespace trueseed
