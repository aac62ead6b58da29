// The guesses for a plan, with costs or without. No guarantee depends on them.
//
// Each total is judged on as much of a sample as it needs. Seeds are fixed from the front once
// their totals are settled, and later walks stop at them.
#pragma once

#include <memory>
#include <optional>

#include "server/planning/pool.h"
#include "server/planning/search_strategy.h"
#include "server/planning/trial.h"

namespace trueseed {

class PoolStrategy final : public SearchStrategy {
 public:
  // Both arguments must outlive it.
  PoolStrategy(Shards& shards, const PlanSpec& spec);

  absl::StatusOr<Proposal> Propose() override;
  std::optional<JudgingStep> NextStep() override { return trial_->NextStep(work_for_verdict_); }
  Progress Review(JudgingStep step) override;
  absl::Status Absorb(SampleStore samples) override;
  const SampleStore& pool() const override { return pool_.store(); }
  bool has_huge_samples() const override { return pool_.has_huge_samples(); }
  absl::Status ExplainMemory(const absl::Status& exhausted, uint64_t free_bytes) const override;

 private:
  size_t FirstToJudge() const;

  const PlanSpec& spec_;
  Pool pool_;
  std::unique_ptr<Trial> trial_;  // of the last ladder proposed
  Trial::Terms terms_;            // of that trial, and after Absorb() of the next
  bool failed_ = false;           // the first unsettled total's seeds should be chosen again
  size_t settled_ = 0;            // the last total that earlier ladders have settled, or 0
  int64_t settled_until_ = 0;     // the least sum that then bought more than that total
  size_t most_stops_ = SIZE_MAX;
  double work_for_verdict_;
};

}  // namespace trueseed
