// Assignments as people see them, for allocations and rounds alike.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "client/cli/terminal/terminal.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// Adds rows for the total reach and its certificate.
void AddTotals(double reach, double margin, double certified_ratio, std::vector<TableRow>& rows);

void AddFees(const Repeated<v1::Fee>& fees, int64_t rounding, std::vector<TableRow>& rows,
             const std::string& currency = "");

// Whose ladder ran out, as a clause. Empty if nobody's did.
std::string RanOutText(const Repeated<v1::Assignment>& assignments);
void AddRanOut(const Repeated<v1::Assignment>& assignments, std::vector<TableRow>& rows);

struct AssignmentColumn {
  const char* heading;  // in a terminal
  const char* title;    // on a page
  std::function<std::string(const v1::Assignment& part)> text;
};

// Those that say something of these assignments. Without `with_reach`, none is of reach.
std::vector<AssignmentColumn> AssignmentColumns(const Repeated<v1::Assignment>& assignments,
                                                bool with_reach, const std::string& currency);

void PrintAssignments(const Repeated<v1::Assignment>& assignments, bool with_reach = true,
                      const std::string& currency = "");

// What is missing and why, as a clause.
std::string PendingText(const v1::PendingFigures& pending);

// Whose reports counted as zero and why, as a clause. Empty if none did.
std::string VoidedText(const v1::Round& round);

}  // namespace trueseed
