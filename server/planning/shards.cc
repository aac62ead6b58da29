#include "server/planning/shards.h"

#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <functional>

namespace trueseed {
namespace {

constexpr uint64_t kPilotSamples = 512;  // fewer are too few batches to share, yet may be huge

// Holds the best `count` of the seeds offered in rising order of number.
class BestSeeds {
 public:
  explicit BestSeeds(size_t count) : count_(count) {}

  // Offers the seeds of `scores`, the first being `first`, and zeroes the scores.
  void Drain(std::span<uint64_t> scores, size_t first) {
    for (size_t i = 0; i < scores.size(); ++i) {
      if (scores[i] <= floor_) continue;
      best_.push_back({scores[i], static_cast<SeedId>(first + i)});
      if (best_.size() > 2 * count_) Trim();
    }
    std::ranges::fill(scores, 0);
  }

  // Best first.
  std::vector<ScoredSeed> Take() && {
    Trim();
    std::ranges::sort(best_, Outranks());
    return std::move(best_);
  }

 private:
  void Trim() {
    if (best_.size() <= count_) return;
    std::ranges::nth_element(best_, best_.begin() + static_cast<ptrdiff_t>(count_ - 1), Outranks());
    best_.resize(count_);
    floor_ = best_.back().score;
  }

  size_t count_;
  uint64_t floor_ = 0;
  std::vector<ScoredSeed> best_;
};

}  // namespace

absl::Status Agree(Hosts& hosts, const absl::Status& status) {
  std::array<uint64_t, 2> failures = {static_cast<uint64_t>(!status.ok()),
                                      static_cast<uint64_t>(absl::IsResourceExhausted(status))};
  hosts.Sum(failures);
  if (!status.ok() || failures[0] == 0) return status;
  if (failures[1] == 0) return Aborted("another host has stopped");
  return WithReason("MEMORY_LIMIT", ResourceExhausted("another host is at its --memory-limit"));
}

absl::StatusOr<Shards> Shards::Create(const Sampler& sampler, const Workplace& workplace) {
  Shards shards(sampler, workplace);
  const size_t count = tbb::this_task_arena::max_concurrency();
  RETURN_IF_ERROR(shards.Agree(shards.memory_.Grow(
      count * sampler.seed_universe() * sizeof(uint64_t), "a table for each thread")));
  for (size_t shard = 0; shard < count; ++shard) {
    shards.tallies_.emplace_back(sampler.seed_universe());
    shards.walkers_.push_back(
        std::make_unique<Walker>(sampler, shards.tally(shard), workplace.memory));
  }
  return shards;
}

void Shards::ForEach(absl::FunctionRef<void(size_t shard)> work) const {
  tbb::parallel_for(size_t{0}, size(), work, tbb::static_partitioner());
}

absl::Status Shards::Draw(Phase phase, uint64_t stream_key, uint64_t first, uint64_t last,
                          const WalkOptions& options, Visitor visit) {
  const Hosts& hosts = workplace_->hosts;
  Announce(phase, (last - first) / hosts.count());
  // Threads claim a few batches at a time: rarely enough not to contend, and finely enough to end
  // together.
  const uint64_t stride = last - first < kPilotSamples
                              ? Walker::kLanes / 8
                              : Walker::kLanes * std::clamp<uint64_t>((last - first) >> 15, 1, 8);
  std::atomic<uint64_t> claimed = 0;
  std::atomic<bool> failed = false;
  std::vector<absl::Status> statuses(size());
  ForEach([&](size_t shard) {
    absl::Status status;
    while (status.ok() && !failed) {
      const uint64_t begin = first + (claimed++ * hosts.count() + hosts.rank()) * stride;
      if (begin >= last) return;
      const uint64_t end = std::min(last, begin + stride);
      status = walkers_[shard]->Draw(stream_key, begin, end, options, [&](auto samples) {
        RETURN_IF_ERROR(trueseed::CheckStop(workplace_->stop));
        return visit(shard, samples);
      });
      if (workplace_->observer.on_samples) workplace_->observer.on_samples(end - begin);
    }
    statuses[shard] = status;
    failed = true;
  });
  absl::Status status;
  for (const absl::Status& own : statuses) status.Update(own);
  return Agree(status);
}

std::vector<ScoredSeed> Shards::TakeBest(size_t count) {
  constexpr size_t kBlock = 4096;
  const std::span<uint64_t> total = tally(0);
  const auto for_each_block = [&](size_t shard, auto work) {
    for (size_t begin = shard * kBlock; begin < total.size(); begin += size() * kBlock) {
      work(begin, std::min(kBlock, total.size() - begin));
    }
  };
  const auto add_up = [&](size_t begin, size_t length) {
    for (size_t other = 1; other < size(); ++other) {
      // Two loops: the tallies are aligned alike, so a store to one would stall loads of the other.
      const std::span<uint64_t> part = tally(other).subspan(begin, length);
      const std::span<uint64_t> sums = total.subspan(begin, length);
      std::ranges::transform(sums, part, sums.begin(), std::plus());
      std::ranges::fill(part, 0);
    }
  };
  const bool alone = workplace_->hosts.count() == 1;
  if (!alone) {
    ForEach([&](size_t shard) { for_each_block(shard, add_up); });
    workplace_->hosts.Sum(total);
  }
  std::vector<std::vector<ScoredSeed>> parts(size());
  ForEach([&](size_t shard) {
    BestSeeds own(count);
    for_each_block(shard, [&](size_t begin, size_t length) {
      if (alone) add_up(begin, length);
      own.Drain(total.subspan(begin, length), begin);
    });
    parts[shard] = std::move(own).Take();
  });
  std::vector<ScoredSeed> best;
  for (const std::vector<ScoredSeed>& part : parts) {
    const auto middle = best.insert(best.end(), part.begin(), part.end());
    std::ranges::inplace_merge(best, middle, Outranks());
    best.resize(std::min(count, best.size()));
  }
  return best;
}

uint64_t Shards::SumOverHosts(uint64_t value) const {
  workplace_->hosts.Sum({&value, 1});
  return value;
}

std::vector<uint64_t> Shards::Sum(std::span<const std::vector<uint64_t>> parts) const {
  std::vector<uint64_t> total = parts[0];
  for (const auto& part : parts.subspan(1)) {
    for (size_t i = 0; i < total.size(); ++i) total[i] += part[i];
  }
  workplace_->hosts.Sum(total);
  return total;
}

absl::Status Shards::Agree(const absl::Status& status) const {
  return trueseed::Agree(workplace_->hosts, status);
}

void Shards::Announce(Phase phase, uint64_t samples_to_draw) const {
  if (workplace_->observer.on_phase) workplace_->observer.on_phase(phase, samples_to_draw);
}

}  // namespace trueseed
