#pragma once

#include <span>
#include <string>

#include "client/cli/billing/statement_totals.h"

namespace trueseed {

// One HTML page with no script and nothing to fetch. If the parts are all of one advertiser, it
// holds nothing that this advertiser may not see.
std::string StatementPage(const v1::GetStatementRequest& request,
                          std::span<const StatementPart> parts);

}  // namespace trueseed
