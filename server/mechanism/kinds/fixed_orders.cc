// Orders of turns under which a lower report can pay. They are audited to show that, and never
// drawn.
#include "server/mechanism/kinds/kinds.h"
#include "server/mechanism/kinds/ladder_split.h"

namespace trueseed {
namespace {

constexpr MechanismTraits kFixedOrder = {.audit_only = true, .sells_prefix = true};

}  // namespace

constinit const MechanismKind kDictatorKind = {.traits = kFixedOrder,
                                               .create = CreateLadderSplit<SplitRule::kDictator>};
constinit const MechanismKind kRoundRobinKind = {
    .traits = kFixedOrder, .create = CreateLadderSplit<SplitRule::kRoundRobin>};
constinit const MechanismKind kSmallestFirstKind = {
    .traits = kFixedOrder, .create = CreateLadderSplit<SplitRule::kSmallestFirst>};
constinit const MechanismKind kLargestFirstKind = {
    .traits = kFixedOrder, .create = CreateLadderSplit<SplitRule::kLargestFirst>};

}  // namespace trueseed
