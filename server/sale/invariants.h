// What must hold of any mechanism's results. They are checked on every call, so that a fault in a
// mechanism fails that call with INTERNAL and is never stored or billed. An advertiser may read the
// error, so it names nobody and no amount.
#pragma once

#include <span>

#include "server/base/status.h"
#include "server/mechanism/mechanism.h"

namespace trueseed {

// Each seed is on its buyer's ladder and is not barred. It is sold once, or to as many who are not
// rivals as it has slots. Nobody gets or pays more than it
// reported. With costs each pays its own seeds' fees or, where they are pooled, the charges fall
// short of the fees by less than a micro for each advertiser.
absl::Status CheckAllotment(const Offer& offer, const MechanismTraits& traits,
                            const Amounts& reports, const Allotment& allotment);

// There is a point for each report that was asked about, and a lie is a lower one of them.
absl::Status CheckFindings(const Offer& offer, std::span<const Owner> advertisers,
                           std::span<const Amounts> lower, std::span<const Finding> findings);

// There is a range for each report.
absl::Status CheckQuote(const Offer& offer, const Amounts& reports, const ReachBounds& bounds);

}  // namespace trueseed
