#pragma once

#include <string>
#include <vector>

#include "server/mechanism/holdout_allocator.h"
#include "server/planning/planner.h"
#include "server/planning/sampled_oracle.h"
#include "trueseed/v1/plan.pb.h"

namespace trueseed {

// Budgets that have been checked against a plan, with the mechanism that will split them.
struct Contest {
  Bids bids;
  Mechanism mechanism = Mechanism::kAuto;
  int draw_algorithm = kDrawAlgorithm;
};

// A plan's content, ready for draws. Immutable and thread-safe.
class ReadyPlan {
 public:
  explicit ReadyPlan(PlanContent content)
      : content_(std::move(content)),
        oracle_(content_.shares),
        one_sample_(oracle_),
        holdout_(content_.shares, oracle_) {}

  const PlanContent& content() const { return content_; }
  const ShareOracle& oracle() const { return oracle_; }

  // Sets the lists of `plan`. Totals are short by the quality in its spec.
  void AddLists(v1::Plan& plan) const;

  // Under the contest's draw algorithm, for a mechanism that splits the ladder's first seeds.
  absl::StatusOr<Outcome> Draw(const Contest& contest, DrawSource& source,
                               const StopCheck& stop) const;
  double TotalMargin(int total, int draw_algorithm) const;
  absl::StatusOr<std::vector<Finding>> Audit(const Contest& contest,
                                             std::span<const Owner> advertisers,
                                             const StopCheck& stop) const;

  // `caps` holds the most that each may report.
  absl::StatusOr<ReachBounds> Quote(const Contest& caps, Owner advertiser,
                                    const StopCheck& stop) const {
    return holdout_.Quote(caps.mechanism, caps.bids, advertiser, stop);
  }

 private:
  const PlanContent content_;
  const SampledOracle oracle_;
  const Allocator one_sample_;
  const HoldoutAllocator holdout_;
};

// Any UTF-8 text will do as a label in a draw, within a length.
absl::Status CheckAdvertiserLabel(std::string_view label);

// The appeal to use, where `given` may be absent.
absl::StatusOr<double> CheckAppeal(std::string_view advertiser, std::optional<double> given,
                                   bool additive);

}  // namespace trueseed
