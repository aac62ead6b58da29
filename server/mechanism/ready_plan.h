#pragma once

#include <utility>

#include "server/mechanism/allocator.h"
#include "server/mechanism/holdout_allocator.h"
#include "server/planning/planner.h"
#include "server/planning/sampled_oracle.h"

namespace trueseed {

// A plan's content, with its oracle and what draws on it can share. Immutable and thread-safe.
class ReadyPlan {
 public:
  explicit ReadyPlan(PlanContent content)
      : content_(std::move(content)),
        oracle_(content_.shares),
        one_sample_(oracle_),
        holdout_(content_.shares, oracle_) {}

  const PlanContent& content() const { return content_; }
  const ShareOracle& oracle() const { return oracle_; }
  const Allocator& one_sample() const { return one_sample_; }
  const HoldoutAllocator& holdout() const { return holdout_; }

 private:
  const PlanContent content_;
  const SampledOracle oracle_;
  const Allocator one_sample_;
  const HoldoutAllocator holdout_;
};

}  // namespace trueseed
