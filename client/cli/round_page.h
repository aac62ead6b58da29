#pragma once

#include <string>

#include "trueseed/v1/round.pb.h"

namespace trueseed {

// One HTML page with no script and nothing to fetch. It holds only what `audit` holds, so an
// advertiser's page has no totals.
std::string RoundPage(const v1::RoundAudit& audit);

}  // namespace trueseed
