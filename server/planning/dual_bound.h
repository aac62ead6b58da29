// An upper bound on maximum coverage, from its Lagrangian dual.
//
// Give each sample R a weight l(R) in [0, 1], and each seed the sum of its samples' weights as its
// score. Then t seeds cover at most the sum of 1 - l(R) plus the t largest scores: a covered sample
// has its weight counted at least once. Any weights are sound, and subgradient steps make them
// tight for one total.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "server/planning/greedy.h"

namespace trueseed {

// Lowers the ceiling of one ladder. Both arguments must outlive it.
class DualBound {
 public:
  enum class Effort : uint8_t { kRough, kFine };

  DualBound(const SampleStore& store, Ladder& ladder) : store_(store), ladder_(ladder) {}

  // Lowers the ceiling of every total, with weights tuned to the total `anchor`.
  absl::Status Tighten(size_t anchor, Effort effort);

 private:
  // For a small total few samples are crowded, so tuning would read nearly all entries again and
  // again. Only the seeds in most samples can lead there, so an excerpt of those will do.
  struct Excerpt {
    std::vector<std::vector<SeedId>> entries;  // by shard
    std::vector<std::vector<StoredSample>> samples;
    uint64_t outside = 0;  // no other seed is in more samples
  };

  const Excerpt* ExcerptFor(size_t anchor);

  const SampleStore& store_;
  Ladder& ladder_;
  std::optional<Excerpt> excerpt_;
};

}  // namespace trueseed
