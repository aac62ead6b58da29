#include "server/planning/sample_store.h"

#include <algorithm>

namespace trueseed {

SampleStore::SampleStore(Shards& shards, uint64_t stream_key, Use use)
    : shards_(&shards), stream_key_(stream_key), use_(use) {
  while (parts_.size() < shards.size()) parts_.push_back({SampleList(shards.execution().memory)});
}

void SampleStore::StopAt(std::span<const SeedId> stops, std::shared_ptr<const StopGuide> guide) {
  DropStopped(stops.subspan(stops_.size()));
  stops_.assign(stops.begin(), stops.end());
  const bool suits =
      guide && std::ranges::mismatch(guide->stops(), stops).in1 == guide->stops().end();
  guide_ = suits ? std::move(guide) : nullptr;
}

absl::Status SampleStore::GrowTo(uint64_t count) {
  if (count <= size_) return absl::OkStatus();
  const SeedSet stops = shards_->sampler().SetOf(stops_);
  RETURN_IF_ERROR(shards_->Draw(use_ == Use::kChoosing ? Phase::kSampling : Phase::kCertifying,
                                stream_key_, size_, count,
                                {.stop_at = stops_.empty() ? nullptr : &stops,
                                 .guide = guide_.get(),
                                 .even_roots = use_ == Use::kChoosing,
                                 .lowest_copies = true,
                                 .all_users = use_ == Use::kJudgingUsers},
                                [&](size_t shard, std::span<const Sample> samples) {
                                  Part& part = parts_[shard];
                                  part.stopped += std::ranges::count_if(samples, &Sample::stopped);
                                  return part.samples.AddAll(samples);
                                }));
  size_ = count;
  Recount();
  return absl::OkStatus();
}

void SampleStore::Absorb(SampleStore other) {
  if (other.stops_.size() < stops_.size()) other.DropStopped(stops_);
  for (size_t shard = 0; shard < parts_.size(); ++shard) {
    parts_[shard].samples.Absorb(std::move(other.parts_[shard].samples));
    parts_[shard].stopped += other.parts_[shard].stopped;
  }
  size_ += other.size_;
  Recount();
}

void SampleStore::DropStopped(std::span<const SeedId> stops) {
  if (stops.empty() || size_ == 0) return;
  const IdSet members(shards_->sampler().seed_universe(), stops);
  shards_->ForEach(
      [&](size_t shard) { parts_[shard].stopped += parts_[shard].samples.Drop(members); });
  Recount();
}

void SampleStore::Recount() {
  std::vector<std::vector<uint64_t>> counts;
  counts.reserve(parts_.size());
  for (const Part& part : parts_) counts.push_back({part.stopped, part.samples.volume()});
  const std::vector<uint64_t> totals = shards_->Sum(counts);
  stopped_ = totals[0];
  volume_ = totals[1];
}

uint64_t SampleStore::reserved_bytes() const {
  uint64_t bytes = 0;
  for (const Part& part : parts_) bytes += part.samples.reserved_bytes();
  return bytes;
}

void Tally(const SampleList& samples, std::span<uint64_t> tally) {
  samples.ForEachRun([&](const SampleList::Run& run) {
    for (const SeedId seed : run.seeds()) ++tally[seed];
  });
}

}  // namespace trueseed
