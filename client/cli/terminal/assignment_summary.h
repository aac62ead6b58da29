// Assignments as people see them, for allocations and rounds alike.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/terminal/terminal.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// Adds rows for the total reach and its certificate.
void AddTotals(double reach, double margin, double certified_ratio, std::vector<TableRow>& rows);

void AddFees(const Repeated<v1::Fee>& fees, int64_t rounding, std::vector<TableRow>& rows);

// Without `with_reach`, leaves out the columns of reach.
void PrintAssignments(const Repeated<v1::Assignment>& assignments, bool with_reach = true);

void PrintWarnings(const Repeated<std::string>& warnings);

// What is missing and why, as a clause.
std::string PendingText(const v1::PendingFigures& pending);

// Whose reports counted as zero and why, as a clause. Empty if none did.
std::string VoidedText(const v1::Round& round);

}  // namespace trueseed
