#include "client/cli/program.h"

#include "client/cli/commands/commands.h"

namespace trueseed {

int RunProgram(int argc, char** argv) {
  Commands commands;
  AddGraphFileCommands(commands);
  AddGraphCommands(commands);
  AddLearningCommands(commands);
  AddAudienceCommands(commands);
  AddPlanCommands(commands);
  AddAllocationCommands(commands);
  AddAdvertiserCommands(commands);
  AddRoundCommands(commands);
  AddAuditCommands(commands);
  AddPlacementCommands(commands);
  AddLiftCommands(commands);
  AddStatementCommands(commands);
  AddRetentionCommands(commands);
  AddOperatorCommands(commands);
  AddActivityCommands(commands);
  AddServerCommands(commands);
  return RunCommandLine("trueseed",
                        R"(Truthful seed assignments for competing advertisers.

  trueseed graph import social edges.txt.gz
  trueseed plan create launch --graph social --max-seeds 500
  trueseed allocate --plan launch --budget acme=25 --budget bolt=25
)",
                        commands, argc, argv);
}

}  // namespace trueseed
