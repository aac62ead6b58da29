// The proof that a ladder's first t seeds S reach some share r of what the best t seeds O do.
// Callers choose ladders, sizes, floors and multipliers freely: a poor choice gives a low ratio,
// and never a wrong one.
//
// 1. S is fixed before its samples are drawn. Let X and Y say whether S and O cover a sample, and
//    let x and y be their own shares, so that reach is in proportion to E[X] + x and E[Y] + y. If r
//    is the true ratio, then a bet with a stake k below 1, which pays
//
//        (1 + k (X - r Y)) exp(k (x - r y))
//
//    has a mean of at most 1. By Ville's inequality its product over the samples ever reaches 1/d
//    with a chance of at most d, however the sample's size is chosen. The product falls as r rises,
//    so any r at which it reaches 1/d is at most the true ratio.
//
// 2. Its logarithm is what S earns less what O costs. S earns ln(1 + k) for each sample that it
//    covers, and k x for each sample drawn. O costs ln((1 + k) / (1 + k - k r)) for a sample that
//    both cover, -ln(1 - k r) for one that only O covers, and k r y for each sample drawn. A sample
//    that stopped at a seed of S is charged as if O covered it.
//
// 3. O is unknown, so charge the most that any t seeds could cost. Give each sample a multiplier m
//    from 0 to 1, charge 1 - m of its price outright, and charge m of it to each of its seeds. Any
//    t seeds cost at most the outright part and the t largest charges (weak Lagrangian duality).
//
// 4. The failure probability is divided among all bets: ladders, totals and stakes.
//
// With costs, O is the best that the largest sum which buys only t seeds of the ladder could buy.
// The "t largest charges" become a fractional knapsack of that size, which no whole seeds can beat.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "server/planning/evidence.h"
#include "server/planning/plan_spec.h"

namespace trueseed {

// What O costs in step 2.
struct Prices {
  static Prices Of(double stake, double ratio);

  double shared;
  double unshared;
  double own;
};

// For each shard, one for each row of the evidence, in units of 1 / kWhole. Other samples have 1.
using Multipliers = std::vector<std::vector<uint8_t>>;
inline constexpr int kWhole = 255;

class Certificate {
 public:
  // Both references must outlive it. With costs it serves one ladder, and `sums[t]` is O's budget.
  Certificate(Shards& shards, const PlanSpec& spec, std::vector<double> sums = {});

  // Starts on a new ladder, with new samples that stop at its first `stops` seeds. Ratios stay for
  // the totals at which it agrees with the last. Seeds past max_seeds get none.
  void Open(std::vector<SeedId> ladder, size_t stops, std::shared_ptr<const StopGuide> guide = {});

  // Grows the sample to `size`, and gathers evidence for the totals up to `top`.
  absl::Status Gather(uint64_t size, size_t top, double floor);
  void Narrow(double floor) { evidence_->Narrow(floor); }

  // Raises the ratios of the totals from `bottom` to `top` as far as the evidence allows, at the
  // stakes near `near`. Returns for each a ceiling on what any seeds cover of this very sample.
  std::vector<double> Judge(size_t bottom, size_t top, const Multipliers& multipliers, double near);

  // Gives up the samples, which may then help to choose the next ladder.
  SampleStore Close();

  const std::vector<SeedId>& ladder() const { return ladder_; }
  double ratio(size_t total) const { return ratios_[total]; }
  bool priced() const { return spec_.priced(); }
  double budget(size_t total) const {
    return sums_.empty() ? static_cast<double>(total) : sums_[total];
  }
  double cost(SeedId seed) const {
    return static_cast<double>(spec_.pricing.Of(samples_.shards().sampler().UserOf(seed)));
  }
  const SampleStore& samples() const { return samples_; }
  const Evidence& evidence() const { return *evidence_; }

  // ln(1/d) for a bet on this total of this ladder.
  double LogOdds(size_t total) const;

 private:
  const PlanSpec& spec_;
  const std::vector<double> sums_;
  std::vector<double> stakes_;
  std::vector<double> log_odds_;  // by total, before the ladder's part
  int ladders_ = 0;
  std::vector<SeedId> ladder_;
  std::vector<double> ratios_;  // by total
  SampleStore samples_;
  std::unique_ptr<Evidence> evidence_;
};

}  // namespace trueseed
