// `prefix`: a lone advertiser takes as many of the ladder's first seeds as its report pays for.
#include <memory>
#include <utility>

#include "server/mechanism/kinds/kinds.h"
#include "server/mechanism/kinds/ladder_split.h"

namespace trueseed {
namespace {

absl::Status CheckPrefix(std::string_view name, const Situation& situation) {
  if (situation.advertisers == 1) return absl::OkStatus();
  return InvalidArgument("mechanism {} takes one advertiser, not {}; use auto", name,
                         situation.advertisers);
}

MechanismOrError CreatePrefix(Offer offer) {
  if (!offer.priced()) return CreateLadderSplit<SplitRule::kPrefix>(std::move(offer));
  RETURN_IF_ERROR(CheckLadderSuffices(offer));
  return std::make_unique<PricedLadderSplit>(std::move(offer));
}

}  // namespace

constinit const MechanismKind kPrefixKind = {
    {.costs = MechanismTraits::Costs::kTaken, .sells_prefix = true}, CheckPrefix, CreatePrefix};

}  // namespace trueseed
