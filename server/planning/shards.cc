#include "server/planning/shards.h"

#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <functional>

#include "server/planning/plan_spec.h"

namespace trueseed {
namespace {

constexpr uint64_t kPilotSamples = 512;  // fewer are too few batches to share, yet may be huge
constexpr uint64_t kTurnsBetweenTalks = 64;
constexpr uint64_t kFirstStretch = 32;
constexpr uint64_t kStretchGrowth = 32;
constexpr uint64_t kVisitsInClaim = 1 << 17;

// Threads claim a few batches at a time: rarely enough not to contend, and finely enough to end
// together.
uint64_t StrideFor(uint64_t samples) {
  return samples < kPilotSamples ? Walker::kLanes / 8
                                 : Walker::kLanes * std::clamp<uint64_t>(samples >> 15, 1, 8);
}

// Holds the best of the seeds offered in rising order of number.
class BestSeeds {
 public:
  BestSeeds(const Sampler& sampler, const Ranking& ranking)
      : sampler_(sampler), ranking_(ranking), samples_(static_cast<double>(ranking.samples)) {
    RaiseFloor(ranking.floor);
  }

  // Offers the seeds of `tallies`, the first being `first`, and zeroes the tallies.
  void Drain(std::span<uint64_t> tallies, size_t first) {
    for (size_t i = 0; i < tallies.size(); ++i) {
      if (tallies[i] < least_tally_) continue;
      const auto seed = static_cast<SeedId>(first + i);
      double score = static_cast<double>(tallies[i]) + samples_ * sampler_.OwnShare(seed);
      if (!ranking_.costs.empty() && score > 0) {
        const int64_t cost = ranking_.costs[sampler_.UserOf(seed)];
        score = cost <= ranking_.most_cost ? score / static_cast<double>(cost) : 0;
      }
      if (score <= floor_ || (ranking_.barred != nullptr && ranking_.barred->Contains(seed)))
        continue;
      best_.push_back({score, seed});
      if (best_.size() / 2 > ranking_.count) Trim();
    }
    std::ranges::fill(tallies, 0);
  }

  // Best first.
  std::vector<ScoredSeed> Take() && {
    Trim();
    std::ranges::sort(best_, Outranks());
    return std::move(best_);
  }

 private:
  void Trim() {
    if (best_.size() <= ranking_.count) return;
    std::ranges::nth_element(best_, best_.begin() + static_cast<ptrdiff_t>(ranking_.count - 1),
                             Outranks());
    best_.resize(ranking_.count);
    RaiseFloor(best_.back().score);
  }

  void RaiseFloor(double floor) {
    floor_ = floor;
    const double most_own = samples_ * sampler_.largest_own_share();
    const double rest = std::clamp(floor - most_own, 0.0, 0x1p63);
    least_tally_ = static_cast<uint64_t>(rest) + static_cast<uint64_t>(most_own == 0);
  }

  const Sampler& sampler_;
  const Ranking& ranking_;
  const double samples_;
  double floor_ = 0;
  uint64_t least_tally_ = 0;  // no smaller one can pass the floor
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

absl::StatusOr<Shards> Shards::Create(const Sampler& sampler, const ExecutionContext& execution) {
  Shards shards(sampler, execution);
  const size_t count = tbb::this_task_arena::max_concurrency();
  RETURN_IF_ERROR(shards.Agree(shards.memory_.Grow(
      count * sampler.seed_universe() * sizeof(uint64_t), "a table for each thread")));
  for (size_t shard = 0; shard < count; ++shard) {
    shards.tallies_.emplace_back(sampler.seed_universe());
    shards.walkers_.push_back(
        std::make_unique<Walker>(sampler, shards.tally(shard), execution.memory));
  }
  return shards;
}

void Shards::ForEach(absl::FunctionRef<void(size_t shard)> work) const {
  tbb::parallel_for(size_t{0}, size(), work, tbb::static_partitioner());
}

absl::Status Shards::Draw(Phase phase, uint64_t stream_key, uint64_t first, uint64_t last,
                          const WalkOptions& options, Visitor visit) {
  Announce(phase, (last - first) / execution_->hosts.count());
  return DrawStretch({}, stream_key, first, last, StrideFor(last - first), options, visit).status();
}

// A claim is always finished. So stretches start short, and each shows how many walks the next
// can afford in a claim.
absl::StatusOr<uint64_t> Shards::DrawUntil(const std::function<bool()>& enough, Phase phase,
                                           uint64_t stream_key, uint64_t first, uint64_t last,
                                           const WalkOptions& options, Visitor visit) {
  if (!enough) {
    RETURN_IF_ERROR(Draw(phase, stream_key, first, last, options, visit));
    return last;
  }
  Announce(phase, (last - first) / execution_->hosts.count());
  const uint64_t visits_before = visits();
  uint64_t next = first;
  for (uint64_t stride = 1; next < last;) {
    const uint64_t goal = std::min(last, next + kFirstStretch + kStretchGrowth * (next - first));
    ASSIGN_OR_RETURN(next, DrawStretch(enough, stream_key, next, goal, stride, options, visit));
    if (next < goal) break;
    const uint64_t each = 1 + SumOverHosts(visits() - visits_before) / (next - first);
    stride = std::clamp<uint64_t>(kVisitsInClaim / each, 1,
                                  std::min(next - first, StrideFor(last - first)));
  }
  return next;
}

absl::StatusOr<uint64_t> Shards::DrawStretch(const std::function<bool()>& enough,
                                             uint64_t stream_key, uint64_t first, uint64_t last,
                                             uint64_t stride, WalkOptions options, Visitor visit) {
  Hosts& hosts = execution_->hosts;
  options.stop = &execution_->stop;
  const uint64_t turn = stride * hosts.count();  // one claim on every host
  const uint64_t all_turns = (last - first + turn - 1) / turn;
  std::atomic<uint64_t> claimed = 0;
  std::atomic<bool> failed = false;
  std::vector<absl::Status> statuses(size());
  const auto draw_turns = [&](uint64_t turns, bool may_end) {
    ForEach([&](size_t shard) {
      Walker& walker = *walkers_[shard];
      while (!failed && !(may_end && enough())) {
        const uint64_t claim = claimed++;
        const uint64_t begin = first + claim * turn + hosts.rank() * stride;
        if (claim >= turns || begin >= last) return;
        const uint64_t end = std::min(last, begin + stride);
        const absl::Status status = walker.Draw(stream_key, begin, end, options, [&](auto samples) {
          // Small batches are counted together, so that threads seldom meet here.
          if (walker.visits() >= kVisitsInClaim / 8) CountVisits(walker.TakeVisits());
          RETURN_IF_ERROR(trueseed::CheckStop(execution_->stop));
          return visit(shard, samples);
        });
        if (execution_->observer.on_samples) execution_->observer.on_samples(end - begin);
        if (status.ok()) continue;
        statuses[shard] = status;
        failed = true;
      }
    });
    claimed = std::min(claimed.load(), turns);
    for (const auto& walker : walkers_) CountVisits(walker->TakeVisits());
  };
  uint64_t turns = all_turns;
  if (enough) {
    // Hosts hear of it between stretches, and then catch up with the one that got furthest.
    const uint64_t stretch = hosts.count() == 1 ? all_turns : kTurnsBetweenTalks;
    for (uint64_t goal = 0; goal < turns;) {
      goal = std::min(turns, goal + stretch);
      draw_turns(goal, /*may_end=*/true);
      const std::vector<uint64_t> reached = hosts.Concatenate({claimed.load()});
      if (std::ranges::min(reached) < goal) turns = goal = std::ranges::max(reached);
    }
  }
  if (claimed < turns) draw_turns(turns, /*may_end=*/false);
  RETURN_IF_ERROR(Agree(statuses));
  return std::min(last, first + turns * turn);
}

void Shards::Reset() {
  ForEach([&](size_t shard) {
    std::ranges::fill(tally(shard), 0);
    walkers_[shard] = std::make_unique<Walker>(*sampler_, tally(shard), execution_->memory);
  });
}

uint64_t Shards::least_visits() const {
  constexpr uint64_t kEdgesPastCache = 1 << 23;
  const bool slow = sampler_->graph().edge_count() >= kEdgesPastCache ||
                    sampler_->model().switching_exponent.has_value();
  return slow ? kLeastVisits / 8 : kLeastVisits;
}

void Shards::CountVisits(uint64_t visits) const {
  *visits_ += visits;
  if (execution_->observer.on_visits) execution_->observer.on_visits(visits);
}

std::vector<ScoredSeed> Shards::TakeBest(const Ranking& ranking) {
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
  const bool alone = execution_->hosts.count() == 1;
  if (!alone) {
    ForEach([&](size_t shard) { for_each_block(shard, add_up); });
    execution_->hosts.Sum(total);
  }
  std::vector<std::vector<ScoredSeed>> parts(size());
  ForEach([&](size_t shard) {
    BestSeeds own(*sampler_, ranking);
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
    best.resize(std::min(ranking.count, best.size()));
  }
  return best;
}

uint64_t Shards::SumOverHosts(uint64_t value) const {
  execution_->hosts.Sum({&value, 1});
  return value;
}

std::vector<uint64_t> Shards::Sum(std::span<const std::vector<uint64_t>> parts) const {
  std::vector<uint64_t> total = parts[0];
  for (const auto& part : parts.subspan(1)) {
    for (size_t i = 0; i < total.size(); ++i) total[i] += part[i];
  }
  execution_->hosts.Sum(total);
  return total;
}

absl::Status Shards::Agree(const absl::Status& status) const {
  return trueseed::Agree(execution_->hosts, status);
}

absl::Status Shards::Agree(std::span<const absl::Status> of_shards) const {
  absl::Status status;
  for (const absl::Status& own : of_shards) status.Update(own);
  return Agree(status);
}

void Shards::Announce(Phase phase, uint64_t samples_to_draw) const {
  if (execution_->observer.on_phase) execution_->observer.on_phase(phase, samples_to_draw);
}

}  // namespace trueseed
