// What an advertiser is shown of the operator's data.
#pragma once

#include <string>

#include "trueseed/v1/lift.pb.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// The round's public terms, and the advertiser's own entry in each list. Figures of reach are
// rounded to what their margins support, since their further digits would tell the rivals' reports.
v1::Round AdvertiserView(const v1::Round& round, const std::string& advertiser);

// The same of one assignment.
v1::Assignment AdvertiserView(const v1::Assignment& exact);
v1::Placement AdvertiserView(const v1::Placement& exact);
v1::Lift AdvertiserView(const v1::Lift& exact);

// The same of an audit, with the advertiser's own curve.
v1::RoundAudit AdvertiserView(const v1::RoundAudit& audit, const std::string& advertiser);

}  // namespace trueseed
