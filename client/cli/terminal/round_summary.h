// Rounds as people see them.
#pragma once

#include <string>

#include "client/cli/arguments/command.h"
#include "client/cli/terminal/terminal.h"

namespace trueseed {

// Such as "open", or "held" after a restore.
std::string RoundStateText(const v1::Round& round);

absl::Status ShowRound(const Arguments& arguments, const v1::Round& round);
void PrintRounds(const Repeated<v1::Round>& rounds);
void PrintReport(const v1::Report& report);
void PrintQuote(const v1::Quote& quote);

}  // namespace trueseed
