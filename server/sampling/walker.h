// Reverse reachable sampling (Borgs et al., 2014), up to 64 samples at a time.
//
// The samples of a batch share one breadth-first queue. A visit needs two reads from far memory:
// the node's row, and the source of each edge drawn. So the queue is worked in small tiles, and
// each read is prefetched a tile before it is used, in loops with almost no branches.
#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "server/base/stop_check.h"
#include "server/sampling/sampler.h"
#include "server/sampling/seed_lookahead.h"
#include "server/sampling/stop_guide.h"
#include "server/sampling/visited_set.h"

namespace trueseed {

struct WalkOptions {
  // List each sample so that, under an additive rule, its first seed wins the root.
  bool ranked = false;
  // A walk may end once it has met one of these. If ranked, the list is whole up to that seed,
  // and otherwise it is empty.
  const SeedSet* stop_at = nullptr;
  // List only these seeds, candidates or not. Null lists all candidates.
  const SeedSet* only = nullptr;
  // A quicker way to meet some seeds of `stop_at`. Not if ranked.
  const StopGuide* guide = nullptr;
  // Spread the roots evenly. Counts vary less, but the samples are not independent.
  bool even_roots = false;
  // List only the lowest copy that takes effect on each user. That suits sets which take a user's
  // copies from 0 up, as any may, and makes others seem to reach less.
  bool lowest_copies = false;
  // List the first copy of each user, whether or not any takes effect. Not with `stop_at`.
  bool all_users = false;
  // If ranked, for a ladder whose first seed is `stop_at`. Seeds that can never win may be missing.
  const SeedLookahead* lookahead = nullptr;
  // The roots of the samples asked for, in place of random ones.
  std::span<const NodeId> roots;
  // Polled within a huge batch. Between batches, that is left to the visitor.
  const StopCheck* stop = nullptr;
};

struct Sample {
  std::span<const SeedId> seeds;
  bool stopped = false;  // met a seed of `stop_at`
};

// One thread's means to draw samples.
class Walker {
 public:
  static constexpr int kLanes = 64;
  using Visitor = absl::FunctionRef<absl::Status(std::span<const Sample>)>;

  // `visited` has a zero word for each node, and is zero again whenever Draw() has succeeded.
  Walker(const Sampler& sampler, std::span<uint64_t> visited, MemoryBudget& budget)
      : sampler_(sampler),
        prefetches_(sampler.graph().edge_count() >= kCachedEdges),
        bits_(visited),
        memory_(budget) {}

  // Shows `visit` the samples numbered from `first` to before `last`, in order.
  absl::Status Draw(uint64_t stream_key, uint64_t first, uint64_t last, const WalkOptions& options,
                    Visitor visit);

  // The nodes visited since they were last taken. Where walks stop early, it depends on batching.
  uint64_t visits() const { return visits_; }
  uint64_t TakeVisits() { return std::exchange(visits_, 0); }

  // The nodes visited and edges followed so far. What a Draw() adds is a function of its arguments
  // if no walk stops early, or if ResetLanes() came just before.
  uint64_t steps_taken() const { return steps_taken_; }
  void ResetLanes() { lanes_ = kFirstLanes; }

 private:
  static constexpr int kFirstLanes = 4;
  static constexpr EdgeId kCachedEdges = 1 << 18;  // a graph with fewer stays in the cache

  // An edge on its way to becoming a visit.
  struct Step {
    EdgeId edge;
    uint32_t coin;  // for the alias table
    uint32_t lane;
  };
  struct Steps {
    PageArray<Step> room;
    size_t count = 0;
  };

  template <typename T>
  absl::Status MakeRoom(PageArray<T>& array, size_t used, size_t needed);
  absl::Status PollStop(const WalkOptions& options);
  absl::Status WalkBreadthFirst(int lanes, const WalkOptions& options);
  absl::Status WalkByArrival(int lanes, const WalkOptions& options);
  absl::Status WalkGuided(int lanes, const WalkOptions& options);
  absl::Status WalkLookingAhead(int lanes, const WalkOptions& options);
  template <bool kPerEdge>
  absl::Status ChooseEdges(size_t& next, size_t end, EdgeOrder order, uint64_t stopped,
                           Steps& steps);
  absl::StatusOr<std::span<const Step>> Take(Steps& steps);
  absl::Status Follow(Steps& steps, const WalkOptions& options);
  template <typename Visited>
  void Admit(std::span<const Step> steps, Visited& visited, const WalkOptions& options);
  void NoteIfStop(Visit visit, const SeedSet& stop_at);
  void ShuffleLevel(size_t begin, int level);
  absl::Status Collect(int lanes, const WalkOptions& options);
  size_t KeepListed(const WalkOptions& options);

  const Sampler& sampler_;
  const bool prefetches_;
  const VisitBits bits_;
  std::unique_ptr<VisitTable> table_;  // only on a large graph
  bool in_table_ = false;              // which of the two holds this batch's visits
  Reservation memory_;
  uint64_t steps_taken_ = 0;
  int lanes_ = kFirstLanes;  // shrinks when samples are huge, to bound the queue
  std::array<SpreadTables::Start, kLanes> starts_{};
  uint64_t stopped_ = 0;
  PageArray<Visit> queue_;
  size_t queued_ = 0;
  size_t next_poll_ = 0;  // the length of the queue at which to poll the stop check
  uint64_t visits_ = 0;
  std::array<Steps, 2> steps_;  // of the tile being chosen, and of the one before
  PageArray<SeedId> listed_;
  PageArray<uint32_t> below_;  // for each visit of a guided walk, the one under it on its stack
  std::array<Sample, kLanes> samples_;
  LiveEdges::Scratch scratch_;
};

}  // namespace trueseed
