#pragma once

#include <vector>

#include "server/planning/greedy.h"
#include "server/planning/plan_spec.h"

namespace trueseed {

// The samples that ladders are chosen on, and the guesses that they support. No guarantee depends
// on it. Work is counted in nodes visited, as far as that can be told from what is stored.
class Pool {
 public:
  // Both arguments must outlive it.
  Pool(Shards& shards, const PlanSpec& spec);

  // Draws a pilot. Where its samples are huge, that fixes the sentinels.
  absl::Status Start();

  // Grows towards the size that the next totals need, by a bounded step, and chooses a ladder.
  absl::Status Choose();

  // Makes later ladders start with the first `count` seeds of this one.
  absl::Status Fix(size_t count);

  // Adds samples that have judged this ladder, and stop only at fixed seeds.
  void Absorb(SampleStore samples) { store_.Absorb(std::move(samples)); }

  // Unfixes all seeds, and keeps only `whole` samples.
  void Restart(SampleStore whole) { store_ = std::move(whole); }

  const SampleStore& store() const { return store_; }
  size_t fixed() const { return store_.stops().size(); }

  // The ladder goes a little past max_seeds, to show what else there is.
  const std::vector<SeedId>& ladder() const { return ladder_; }
  std::span<const double> gains() const { return gains_; }  // by total, as shares of a sample

  // The largest total that more samples would barely improve.
  size_t ripe() const { return ripe_; }

  // The size of a sample in which the first `total` seeds cover this many.
  double SizeFor(size_t total, double cover) const;

  // The most fixed seeds that a sample may stop at, if it is to judge totals from `total` on.
  size_t AffordableStops(size_t total) const;

  // For a sample that stops at this many seeds.
  double WorkEach(size_t stops) const;
  bool IsCostly(size_t stops) const;
  size_t Coins(size_t stops) const;

  // A quality whose samples would take under `bytes`, or 0.
  double QualityWithin(double bytes) const;

 private:
  absl::Status ChooseOnce(size_t count);
  double CoverToRipen(size_t total) const;

  Shards& shards_;
  const PlanSpec& spec_;
  const size_t length_;
  SampleStore store_;
  std::vector<SeedId> ladder_;
  std::vector<double> gains_;
  std::vector<double> reach_;        // by total, as shares of a sample
  std::vector<double> stored_each_;  // the mean stored size, by the number of stop seeds
  size_t sentinels_ = 0;
  size_t ripe_ = 0;
};

// Work that takes some tens of milliseconds: too little to split or to economise on.
inline constexpr double kSmallWork = 1 << 21;
inline constexpr double kLargestStep = 6;

}  // namespace trueseed
