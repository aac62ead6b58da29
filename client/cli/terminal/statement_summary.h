#pragma once

#include <span>

#include "client/cli/billing/statement_totals.h"
#include "client/cli/terminal/terminal.h"

namespace trueseed {

// The cells of a part's rows, from its round to its reach. The total is not among them.
std::vector<TableRow> StatementRows(const StatementPart& part);

void PrintStatement(std::span<const StatementPart> parts);
void PrintPayouts(const v1::ListPayoutsResponse& payouts);

}  // namespace trueseed
