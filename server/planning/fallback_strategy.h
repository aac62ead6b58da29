// The guesses for a search that was ended before its first verdict. No guarantee depends on them.
//
// It forecasts nothing. It judges every total roughly on a few samples, and then on twice as many
// each time, so that there is a verdict at once and a better one whenever time allows.
#pragma once

#include <optional>
#include <vector>

#include "server/planning/search_strategy.h"

namespace trueseed {

// The last ladder that an unfinished search proposed.
struct UnjudgedLadder {
  Proposal proposal;
  std::vector<double> gains;  // as JudgingStep has them
  uint64_t chosen_on = 0;     // samples
};

class FallbackStrategy final : public SearchStrategy {
 public:
  // Keeps to `inherited`, or chooses its own ladders if that has no seeds. The references must
  // outlive it.
  FallbackStrategy(Shards& shards, const PlanSpec& spec, UnjudgedLadder inherited);

  absl::StatusOr<Proposal> Propose() override;
  std::optional<JudgingStep> NextStep() override;
  Progress Review(JudgingStep step) override;
  absl::Status Absorb(SampleStore samples) override;
  const SampleStore& pool() const override { return pool_; }
  bool has_huge_samples() const override;
  absl::Status ExplainMemory(const absl::Status& exhausted, uint64_t free_bytes) const override;

 private:
  absl::Status Choose();
  void FillByDegree();
  int64_t CostOf(SeedId seed) const { return spec_.pricing.Of(sampler_.UserOf(seed)); }

  const Sampler& sampler_;
  const PlanSpec& spec_;
  const bool chooses_;
  SampleStore pool_;
  Proposal proposal_;
  std::vector<double> gains_;
  uint64_t next_size_;
};

}  // namespace trueseed
