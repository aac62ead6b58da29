#include "client/cli/commands.h"

int main(int argc, char** argv) {
  trueseed::Commands commands;
  trueseed::AddGraphFileCommands(commands);
  trueseed::AddGraphCommands(commands);
  trueseed::AddLearningCommands(commands);
  trueseed::AddAudienceCommands(commands);
  trueseed::AddPlanCommands(commands);
  trueseed::AddAllocationCommands(commands);
  trueseed::AddAdvertiserCommands(commands);
  trueseed::AddRoundCommands(commands);
  trueseed::AddAuditCommands(commands);
  trueseed::AddStatementCommands(commands);
  trueseed::AddRetentionCommands(commands);
  trueseed::AddServerCommands(commands);
  return trueseed::RunCommandLine("trueseed",
                                  R"(Truthful seed assignments for competing advertisers.

  trueseed graph import social edges.txt.gz
  trueseed plan create launch --graph social --max-seeds 500
  trueseed allocate --plan launch --budget acme=25 --budget bolt=25
)",
                                  commands, argc, argv);
}
