// Each function adds the commands of one resource.
#pragma once

#include "client/cli/arguments/command.h"

namespace trueseed {

void AddGraphFileCommands(Commands& commands);
void AddGraphCommands(Commands& commands);
void AddLearningCommands(Commands& commands);
void AddAudienceCommands(Commands& commands);
void AddPlanCommands(Commands& commands);
void AddAllocationCommands(Commands& commands);
void AddAdvertiserCommands(Commands& commands);
void AddRoundCommands(Commands& commands);
void AddAuditCommands(Commands& commands);
void AddPlacementCommands(Commands& commands);
void AddLiftCommands(Commands& commands);
void AddStatementCommands(Commands& commands);
void AddRetentionCommands(Commands& commands);
void AddOperatorCommands(Commands& commands);
void AddActivityCommands(Commands& commands);
void AddServerCommands(Commands& commands);

}  // namespace trueseed
