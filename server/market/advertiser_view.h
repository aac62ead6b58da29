// What an advertiser is shown of the operator's data.
#pragma once

#include <string>

#include "trueseed/v1/round.pb.h"

namespace trueseed {

// The round's public terms, and the advertiser's own entry in each list.
v1::Round AdvertiserView(const v1::Round& round, const std::string& advertiser);

// The same of an audit whose curves are the advertiser's own.
v1::RoundAudit AdvertiserView(v1::RoundAudit audit, const std::string& advertiser);

}  // namespace trueseed
