// The proof that a ladder's first t seeds S reach some share r of what the best t seeds O do.
// This file and its source hold the whole argument, given independent samples and exact counts of
// them. Callers choose ladders, sizes, floors and multipliers freely: a poor choice gives a low
// ratio, and never a wrong one.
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
// 4. There is a bet for each ladder, total and stake. Each draws its d from the plan's one failure
//    budget, so by the union bound all ratios hold together but for that budget.
//
// With costs, O is the best that the largest sum which buys only t seeds of the ladder could buy.
// The "t largest charges" become the most that fits in a knapsack of that size.
//
// With an acceptance a below 1, step 3 is loose: fractions of many seeds cover every large sample,
// where j whole ones cover it with a chance of only f(j) = 1 - (1 - a)^j. So there is a second bet,
// on samples of users, in which X and Y are those chances. Their means are the same, so step 1
// holds. S earns ln(1 + k X), and O costs -ln(1 - k r f(j) / (1 + k X)) if it has j impressions in
// the sample. For any slope, that is at most j times the slope, plus the most that the cost ever
// exceeds that line. The slope is charged to each impression, and the excess outright.
#pragma once

#include <algorithm>
#include <cstdint>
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

// Step 4: the chance that any ratio of a plan is wrong, and how much of it bets have drawn.
class FailureBudget {
 public:
  // The budget has `early_ladders` + 1 equal parts. The early ladders get one each, and later ones
  // 1/2, 1/6, 1/12 and so on of the last, so that it never runs out.
  FailureBudget(double chance, uint32_t early_ladders)
      : chance_(chance), early_ladders_(early_ladders) {}
  FailureBudget(const FailureBudget&) = delete;
  FailureBudget& operator=(const FailureBudget&) = delete;

  // Draws the next ladder's share. Returns ln(1/d) for each of its totals, in rising order, which
  // holds for each of the total's `stakes` bets. Fails rather than pass the budget.
  absl::StatusOr<std::vector<double>> DrawForLadder(size_t totals, size_t stakes);

  uint32_t ladders() const { return ladders_; }
  double spent() const { return spent_; }  // the sum of all d so far

 private:
  const double chance_;
  const uint32_t early_ladders_;
  uint32_t ladders_ = 0;
  double spent_ = 0;
};

// A plan has one, which judges all the ladders that its search tries.
class Certificate {
 public:
  // Both references must outlive it.
  Certificate(Shards& shards, const PlanSpec& spec);

  // Starts on a new ladder, with new bets and new samples that stop at its first `stops` seeds.
  // It must have max_seeds or more, or with costs a first seed that min_micros buys. Ratios stay
  // for the totals at which it agrees with the last, unless they now serve a larger sum.
  absl::Status Open(std::vector<SeedId> ladder, size_t stops,
                    std::shared_ptr<const StopGuide> guide = {});

  // Grows the sample to `size`, and gathers evidence for the totals up to `top`.
  absl::Status Gather(uint64_t size, size_t top, double floor);
  void Narrow(double floor) { evidence_->Narrow(floor); }

  // Raises the ratios of the totals from `bottom` to `top` as far as the evidence allows, at the
  // stakes near `near`. Returns for each a ceiling on what any seeds cover of this very sample.
  std::vector<double> Judge(size_t bottom, size_t top, const Multipliers& multipliers, double near);

  // Drops the ratios so far. What their bets drew from the failure budget stays spent.
  void Forget() { ratios_.assign(ratios_.size(), 0); }
  // The same for the bets on samples of users, which need an acceptance below 1. There is a
  // multiplier for each stored sample.
  struct UserReading {
    std::vector<double> attainable;        // by total: about what the ladder covers of the ceiling
    std::vector<ScoredSeed> most_charged;  // for their costs
  };
  absl::Status GatherUsers(uint64_t size) { return user_samples_.GrowTo(size); }
  UserReading JudgeUsers(size_t bottom, size_t top, const Multipliers& multipliers, double near);
  const SampleStore& user_samples() const { return user_samples_; }
  double StakeNear(double near) const;

  // Gives up the samples, which may then help to choose the next ladder.
  SampleStore Close();

  const std::vector<SeedId>& ladder() const { return ladder_; }

  // The totals of this ladder that the spec asks a ratio for.
  size_t bottom() const { return bottom_; }
  size_t top() const { return ratios_.size() - 1; }

  double quality() const { return spec_.quality; }
  double priced_ratio() const { return std::max(spec_.quality, 0.9); }  // the r of the prices
  double ratio(size_t total) const { return ratios_[total]; }
  bool priced() const { return spec_.priced(); }
  double spending_limit(size_t total) const {
    return spending_limits_.empty() ? static_cast<double>(total) : spending_limits_[total];
  }
  double lowest_cost() const { return lowest_cost_; }
  double cost(SeedId seed) const {
    return static_cast<double>(spec_.pricing.Of(samples_.shards().sampler().UserOf(seed)));
  }
  const SampleStore& samples() const { return samples_; }
  const Evidence& evidence() const { return *evidence_; }

  // ln(1/d) for a bet on this total of this ladder.
  double LogOdds(size_t total) const { return log_odds_[total]; }

 private:
  // Each sets the totals of a new ladder, and what they are compared with.
  absl::Status CompareBySeeds(std::span<const SeedId> ladder);
  absl::Status CompareBySums(std::span<const SeedId> ladder);
  void KeepRatiosWhereSeedsAgree(std::span<const SeedId> ladder, size_t top);

  const PlanSpec& spec_;
  const int64_t cost_step_;  // all costs are multiples of it
  const double lowest_cost_;
  FailureBudget failure_budget_;
  std::vector<double> stakes_;
  std::vector<SeedId> ladder_;
  size_t bottom_ = 0;
  // By total.
  std::vector<double> spending_limits_;  // with costs: what O may spend
  std::vector<double> log_odds_;
  std::vector<double> ratios_;
  SampleStore samples_;
  SampleStore user_samples_;
  std::unique_ptr<Evidence> evidence_;
};

}  // namespace trueseed
