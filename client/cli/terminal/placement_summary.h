#pragma once

#include <string>

#include "client/cli/terminal/terminal.h"
#include "trueseed/v1/placement.pb.h"

namespace trueseed {

std::string StateText(const v1::Placement& placement);

void PrintPlacements(const Repeated<v1::Placement>& placements, const std::string& currency);

// Adds a settled round's rows.
void AddSettlement(const v1::Settlement& settlement, bool with_money, const std::string& currency,
                   std::vector<TableRow>& rows);

}  // namespace trueseed
