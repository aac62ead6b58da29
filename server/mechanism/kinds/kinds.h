// The mechanisms that registry.cc lists. Each is defined by one source in this folder.
#pragma once

#include "server/mechanism/mechanism.h"

namespace trueseed {

extern const MechanismKind kPrefixKind;
extern const MechanismKind kTableKind;
extern const MechanismKind kPaperTableKind;
extern const MechanismKind kLotteryKind;
extern const MechanismKind kPaperLotteryKind;
extern const MechanismKind kDraftKind;
extern const MechanismKind kLiveDraftKind;
extern const MechanismKind kDictatorKind;
extern const MechanismKind kRoundRobinKind;
extern const MechanismKind kSmallestFirstKind;
extern const MechanismKind kLargestFirstKind;

}  // namespace trueseed
