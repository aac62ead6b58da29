// Files for a billing system. Each has a row for each line, exact amounts, and no totals.
#pragma once

#include <string>

#include "trueseed/v1/statement.pb.h"

namespace trueseed {

std::string StatementCsv(const v1::Statement& statement);
std::string AdjustmentsCsv(const v1::Statement& statement);
std::string PayoutsCsv(const v1::ListPayoutsResponse& payouts);

}  // namespace trueseed
