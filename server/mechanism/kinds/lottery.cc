// `lottery`, for two or more advertisers under an additive rule. wheel.h has the method, and
// cost_lottery.h the one with costs.
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "server/mechanism/kinds/kinds.h"
#include "server/mechanism/kinds/ladder_split.h"

namespace trueseed {
namespace {

class PricedLottery final : public PricedLadderSplit {
 public:
  using PricedLadderSplit::PricedLadderSplit;

  std::vector<std::string> Warnings() const override {
    return {
        "under mechanism lottery with costs, an advertiser who knows the seeds' prices can often "
        "work out the exact sum of all reports from its charge, and with one rival that rival's "
        "report; if that matters, use mechanism draft, whose charges tell nothing of other "
        "reports",
        "mechanism lottery with costs can bill an advertiser for no seed at all; under mechanism "
        "live-draft each pays only for the seeds that it gets"};
  }
};

MechanismOrError CreateLottery(Offer offer) {
  if (!offer.priced()) return CreateLadderSplit<SplitRule::kLottery>(std::move(offer));
  RETURN_IF_ERROR(CheckLadderSuffices(offer));
  return std::make_unique<PricedLottery>(std::move(offer));
}

}  // namespace

constinit const MechanismKind kLotteryKind = {
    {.costs = MechanismTraits::Costs::kIfAdditive, .sells_prefix = true, .pools_costs = true},
    CheckProportionalDraw,
    CreateLottery};

}  // namespace trueseed
