// Statements as people see them.
#pragma once

#include "trueseed/v1/statement.pb.h"

namespace trueseed {

// The statement must have its totals.
void PrintStatement(const v1::Statement& statement);

}  // namespace trueseed
