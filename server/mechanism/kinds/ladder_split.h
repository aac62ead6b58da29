// What the mechanisms that sell a prefix share: the reports' sum buys the ladder's first seeds, and
// the mechanism only decides who gets which.
#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "server/mechanism/cost_lottery.h"
#include "server/mechanism/mechanism.h"
#include "server/mechanism/split_rule.h"

namespace trueseed {

// Without costs, by one of the rules that the allocators know.
class LadderSplit : public Mechanism {
 public:
  LadderSplit(Offer offer, SplitRule rule) : Mechanism(std::move(offer)), rule_(rule) {}

  absl::StatusOr<Allotment> Draw(const Amounts& reports, DrawSource& source,
                                 const MechanismContext& context) const override;
  absl::StatusOr<std::vector<Finding>> Audit(const Amounts& reports,
                                             std::span<const Owner> advertisers,
                                             std::span<const Amounts> lower,
                                             const MechanismContext& context) const override;
  absl::StatusOr<ReachBounds> Quote(Owner advertiser, const Amounts& reports,
                                    const MechanismContext& context) const override;

 private:
  Bids BidsOf(const Amounts& reports) const;

  const SplitRule rule_;
};

// With costs, by the wheel of CostLottery.
class PricedLadderSplit : public Mechanism {
 public:
  explicit PricedLadderSplit(Offer accepted)
      : Mechanism(std::move(accepted)),
        lottery_(offer().plan().content(), offer().plan().oracle()) {}

  absl::StatusOr<Allotment> Draw(const Amounts& reports, DrawSource& source,
                                 const MechanismContext& context) const override;
  absl::StatusOr<std::vector<Finding>> Audit(const Amounts& reports,
                                             std::span<const Owner> advertisers,
                                             std::span<const Amounts> lower,
                                             const MechanismContext& context) const override;
  absl::StatusOr<ReachBounds> Quote(Owner advertiser, const Amounts& reports,
                                    const MechanismContext& context) const override;
  double NoSeedChance(Owner advertiser, int64_t report) const override;

 private:
  int64_t RivalsLimits(Owner advertiser) const;

  const CostLottery lottery_;
};

// Refuses limits whose sum the ladder cannot serve.
absl::Status CheckLadderSuffices(const Offer& offer);

// A MechanismKind's `create` for a split by this rule.
template <SplitRule kRule>
MechanismOrError CreateLadderSplit(Offer offer) {
  RETURN_IF_ERROR(CheckLadderSuffices(offer));
  return std::make_unique<LadderSplit>(std::move(offer), kRule);
}

// A MechanismKind's `check` for a draw in which each seed goes to an advertiser with a chance in
// proportion to its report.
absl::Status CheckProportionalDraw(std::string_view name, const Situation& situation);

}  // namespace trueseed
