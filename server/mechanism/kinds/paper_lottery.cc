// `lottery-paper`: a uniformly random split, which is Algorithm 2 of Borodin, Braverman, Lucier and
// Oren (2016).
#include <cstddef>

#include "server/mechanism/kinds/kinds.h"
#include "server/mechanism/kinds/ladder_split.h"

namespace trueseed {
namespace {

// An audit may show how it fails under overlap. That sums over every subset of the advertisers.
absl::Status CheckPaperLottery(std::string_view name, const Situation& situation) {
  constexpr size_t kMostAdvertisers = 10;
  if (situation.additive || situation.use == Use::kDraw || situation.advertisers < 2)
    return CheckProportionalDraw(name, situation);
  if (situation.advertisers <= kMostAdvertisers) return absl::OkStatus();
  return InvalidArgument("an audit of {} under overlap takes {} advertisers at most", name,
                         kMostAdvertisers);
}

}  // namespace

constinit const MechanismKind kPaperLotteryKind = {
    {.sells_prefix = true}, CheckPaperLottery, CreateLadderSplit<SplitRule::kLotteryPaper>};

}  // namespace trueseed
