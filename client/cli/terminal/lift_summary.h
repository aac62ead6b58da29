// A trial's figures in words, for the terminal and the page alike.
#pragma once

#include <string>
#include <vector>

#include "client/cli/terminal/terminal.h"
#include "trueseed/v1/lift.pb.h"

namespace trueseed {

// Empty for a trial that was run elsewhere.
std::string TrialName(const v1::Lift& result);

// One sentence.
std::string Verdict(const v1::Lift& result);

// Rows of a label and a value.
std::vector<TableRow> LiftFacts(const v1::Lift& result);
std::vector<TableRow> ReportFacts(const v1::LiftReport& report);

void PrintLift(const v1::LiftReport& report);

}  // namespace trueseed
