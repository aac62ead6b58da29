#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <memory>
#include <span>
#include <vector>

#include "server/planning/execution_context.h"
#include "server/sampling/walker.h"

namespace trueseed {

struct ScoredSeed {
  double score;
  SeedId seed;
};

// The one order of candidates: higher score first, and on a tie the lower number.
struct Outranks {
  bool operator()(const ScoredSeed& a, const ScoredSeed& b) const {
    return (static_cast<int>(a.score > b.score) |
            (static_cast<int>(a.score == b.score) & static_cast<int>(a.seed < b.seed))) != 0;
  }
};

// Which seeds Shards::TakeBest() gives.
struct Ranking {
  size_t count = SIZE_MAX;
  double floor = 0;      // only scores above it
  uint64_t samples = 0;  // a score is the seed's tally, and its own share of this many samples
  const IdSet* barred = nullptr;
  // By user. If given, scores are for each micro, and seeds that cost more than the most are left
  // out.
  std::span<const int64_t> costs;
  int64_t most_cost = 0;
};

// Spreads samples over one shard for each thread of each host, and sums over them. Which shard gets
// which sample varies from run to run, so callers may use a shard's samples only in such sums.
// Costs 8 bytes a seed for each thread.
class Shards {
 public:
  using Visitor = absl::FunctionRef<absl::Status(size_t shard, std::span<const Sample>)>;

  // Both arguments must outlive the result.
  static absl::StatusOr<Shards> Create(const Sampler& sampler, const ExecutionContext& execution);

  const Sampler& sampler() const { return *sampler_; }
  const ExecutionContext& execution() const { return *execution_; }
  size_t size() const { return walkers_.size(); }  // on this host

  // Runs `work` for each shard of this host, in parallel.
  void ForEach(absl::FunctionRef<void(size_t shard)> work) const;

  // Draws this host's part of the samples from `first` to before `last`. A failure on one host is a
  // failure on all, and leaves the shards unusable until Reset().
  absl::Status Draw(Phase phase, uint64_t stream_key, uint64_t first, uint64_t last,
                    const WalkOptions& options, Visitor visit);

  // The same, but ends soon after `enough` is true on any host. Returns the number of the first
  // sample that no host drew.
  absl::StatusOr<uint64_t> DrawUntil(const std::function<bool()>& enough, Phase phase,
                                     uint64_t stream_key, uint64_t first, uint64_t last,
                                     const WalkOptions& options, Visitor visit);

  // Clears what interrupted work has left behind.
  void Reset();

  // Tells the observer of work. Any thread may call it.
  void CountVisits(uint64_t visits) const;

  // The nodes that this host's walks have visited. Any thread may ask.
  uint64_t visits() const { return *visits_; }

  // kLeastVisits, or far fewer where each is slow: on a graph so large that it waits for memory,
  // or under concave switching, where it takes many logarithms.
  uint64_t least_visits() const;

  // A count for each seed, for the shard to add to. All zero but between that and TakeBest().
  std::span<uint64_t> tally(size_t shard) { return tallies_[shard].span(); }

  // The best seeds by the sum of all tallies, best first.
  std::vector<ScoredSeed> TakeBest(const Ranking& ranking);

  uint64_t SumOverHosts(uint64_t value) const;

  // The element-wise sum of this host's `parts` and of the other hosts'.
  std::vector<uint64_t> Sum(std::span<const std::vector<uint64_t>> parts) const;

  // An error on every host if `status` is one on any. Only memory and cancellation can differ.
  absl::Status Agree(const absl::Status& status) const;
  absl::Status Agree(std::span<const absl::Status> of_shards) const;
  absl::Status CheckStop() const { return Agree(trueseed::CheckStop(execution_->stop)); }

  void Announce(Phase phase, uint64_t samples_to_draw = 0) const;

 private:
  Shards(const Sampler& sampler, const ExecutionContext& execution)
      : sampler_(&sampler), execution_(&execution), memory_(execution.memory) {}

  // Draws from `first` to before `last`, in claims of `stride`. Returns as DrawUntil() does.
  absl::StatusOr<uint64_t> DrawStretch(const std::function<bool()>& enough, uint64_t stream_key,
                                       uint64_t first, uint64_t last, uint64_t stride,
                                       WalkOptions options, Visitor visit);

  const Sampler* sampler_;
  const ExecutionContext* execution_;
  Reservation memory_;
  std::unique_ptr<std::atomic<uint64_t>> visits_ = std::make_unique<std::atomic<uint64_t>>(0);
  std::vector<PageArray<uint64_t>> tallies_;  // also the walkers' visited bits
  std::vector<std::unique_ptr<Walker>> walkers_;
};

// Agree(), for use before there are shards.
absl::Status Agree(Hosts& hosts, const absl::Status& status);

}  // namespace trueseed
