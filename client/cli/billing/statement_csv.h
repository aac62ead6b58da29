// A statement for a billing system.
#pragma once

#include <string>

#include "trueseed/v1/statement.pb.h"

namespace trueseed {

// A row for each line, and no totals.
std::string StatementCsv(const v1::Statement& statement);

}  // namespace trueseed
