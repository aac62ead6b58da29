#pragma once

#include <string>

#include "client/cli/terminal/terminal.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// One HTML page with no script and nothing to fetch. It holds only what it is given, so an
// advertiser's page has no totals.
std::string RoundPage(const v1::RoundAudit& audit, const Repeated<v1::Placement>& placements);

// The page of a round whose figures of reach are pending: its seeds and charges, and why.
std::string PendingRoundPage(const v1::Round& round, const Repeated<v1::Placement>& placements);

}  // namespace trueseed
