// The guesses for a plan with costs. No guarantee depends on them.
//
// A new ladder may have another length, and serve other sums with each total. So no total is
// settled before the others: all that miss are judged together, on a sample that grows.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "server/planning/greedy.h"
#include "server/planning/search_strategy.h"

namespace trueseed {

class CostStrategy final : public SearchStrategy {
 public:
  // Both arguments must outlive it.
  CostStrategy(Shards& shards, const PlanSpec& spec);

  absl::StatusOr<Proposal> Propose() override;
  std::optional<JudgingStep> NextStep() override;
  Progress Review(JudgingStep step) override;
  absl::Status Absorb(SampleStore samples) override;
  const SampleStore& pool() const override { return pool_; }
  bool has_huge_samples() const override { return sentinels_ > 0; }
  absl::Status ExplainMemory(const absl::Status& exhausted, uint64_t free_bytes) const override;

 private:
  int64_t CostOf(SeedId seed) const { return spec_.pricing.Of(shards_.sampler().UserOf(seed)); }
  absl::Status Choose();
  absl::Status StartAtHub();
  absl::Status StopAtNextSeed();
  absl::Status AddSentinels();
  void FixStableSeeds();
  double SizeFor(double (*cover)(double crowding, double quality)) const;
  double WorkEach() const;

  // Whether these first seeds reach nobody in a pool that would show it. No sample would certify
  // them.
  bool ReachesNobody(size_t total) const;

  void StartJudging();
  double GrowthFor(std::span<const Case> cases) const;

  Shards& shards_;
  const PlanSpec& spec_;
  SampleStore pool_;
  std::shared_ptr<const StopGuide> guide_;
  size_t sentinels_ = 0;  // the first of the pool's stop seeds, at which judging samples stop too
  Ladder ladder_;
  std::vector<int64_t> spent_;  // by total
  size_t bottom_ = 1;           // the total that min_micros buys
  uint64_t chosen_on_ = 0;
  double work_for_verdict_;

  // Of the ladder that is being judged.
  std::vector<double> rates_;  // the gains for each micro
  std::vector<Case> cases_;    // the totals to judge next
  double next_size_ = 0;
};

}  // namespace trueseed
