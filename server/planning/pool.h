#pragma once

#include <vector>

#include "server/planning/forecast.h"
#include "server/planning/greedy.h"
#include "server/planning/plan_spec.h"
#include "server/planning/world_chooser.h"

namespace trueseed {

// The samples that ladders are chosen on, and the guesses that they support. No guarantee depends
// on it. Work is counted in nodes visited, as far as that can be told from what is stored.
class Pool {
 public:
  // Both arguments must outlive it.
  Pool(Shards& shards, const PlanSpec& spec);

  // Draws a pilot. Where its samples are huge, that fixes the sentinels. Where a giant component
  // makes them so, whole worlds choose the ladder.
  absl::Status Start();

  // Grows towards the size that the next totals need, by a bounded step and to about `most_work` at
  // most, and chooses a ladder. One that is stable and has not `failed` may be kept.
  absl::Status Choose(bool failed, double most_work);

  // Makes later ladders start with the first `count` seeds of this one.
  absl::Status Fix(size_t count);

  // Adds samples that have judged this ladder, and stop only at fixed seeds.
  void Absorb(SampleStore samples) { store_.Absorb(std::move(samples)); }

  // Unfixes all seeds, and keeps only `whole` samples.
  void Restart(SampleStore whole);

  const SampleStore& store() const { return store_; }
  bool has_huge_samples() const { return sentinels_ > 0; }
  double work() const { return static_cast<double>(store_.size()) * WorkEach(fixed()); }
  uint64_t chosen_on() const { return chosen_on_; }
  size_t fixed() const { return store_.stops().size(); }

  // The ladder goes a little past the top, to show what else there is.
  const std::vector<SeedId>& ladder() const { return ladder_; }
  int64_t spent(size_t total) const { return spent_[total]; }  // at 1 a seed, without costs
  std::span<const double> rates() const { return rates_; }     // as JudgingStep has its gains

  // The totals to certify. With costs they change with the ladder.
  size_t bottom() const { return bottom_; }
  size_t top() const { return top_; }

  Resolution resolution() const;

  // The largest total that more samples would barely improve.
  size_t stable() const { return stable_; }

  // As forecast.h has it.
  double Crowding(size_t total) const;

  // For a first attempt to certify this total.
  double SizeToJudge(size_t total) const;

  // The most seeds that a sample may stop at, if it is to judge totals from `total` on.
  size_t AffordableStops(size_t total) const;

  // For a sample that stops at this many seeds.
  double WorkEach(size_t stops) const;
  absl::StatusOr<std::shared_ptr<const StopGuide>> GuideFor(size_t stops);

  // A quality whose samples would take under `bytes`, or 0.
  double QualityWithin(double bytes) const;

 private:
  absl::Status TryWorlds();
  absl::StatusOr<Ladder> NextLadder();
  absl::Status ChooseOnce();
  absl::Status FindTotals(std::span<const double> covered);
  void MeasureStops();
  double Dearness(size_t total) const;
  double SizeFor(size_t total, double cover) const;
  double SizeToStabilize(size_t total) const;

  Shards& shards_;
  const PlanSpec& spec_;
  const int64_t lowest_cost_;
  SampleStore store_;
  std::vector<SeedId> ladder_;
  std::vector<int64_t> spent_;  // by total
  size_t bottom_ = 0;
  size_t top_ = 0;
  // By total, as shares of a sample.
  std::vector<double> gains_;
  std::vector<double> rates_;  // the gains for each micro
  std::vector<double> reach_;
  std::vector<double> gained_;  // the sum of the gains, which for fixed seeds are of earlier pools
  std::vector<double> own_;     // the sum of the own shares
  std::vector<double> stored_each_;  // the mean stored size, by the number of stop seeds
  size_t sentinels_ = 0;  // the first seeds, if they cover huge samples and little else is large
  std::shared_ptr<const StopGuide> guide_;
  std::unique_ptr<WorldChooser> worlds_;  // null without a giant component
  // Whether worlds choose every seed that is not fixed. Once more of them cannot be had for a total
  // that fails, they choose only those that gain too little for samples to tell apart.
  bool worlds_lead_ = false;
  size_t core_seeds_ = 0;               // as WorldLadder has it
  std::vector<SeedGain> ladder_gains_;  // by place, in any one unit
  uint64_t chosen_on_ = 0;              // samples, or as many as the worlds hold
  size_t stable_ = 0;
};

}  // namespace trueseed
