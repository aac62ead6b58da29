#include "client/cli/budget_flags.h"
#include "client/cli/commands.h"
#include "client/cli/terminal.h"

namespace trueseed {
namespace {

template <typename Request>
absl::StatusOr<Request> BudgetRequest(const Arguments& arguments) {
  Request request;
  request.set_plan(arguments.Text("--plan"));
  request.set_mechanism(arguments.Text("--mechanism"));
  RETURN_IF_ERROR(
      ReadEntries(arguments, "--budget", &v1::Budget::set_seeds, *request.mutable_budgets()));
  return request;
}

absl::Status Allocate(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const auto request, BudgetRequest<v1::AllocateRequest>(arguments));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::AllocateResponse draw, client.Allocate(request));
  return arguments.Show(draw, [&] {
    std::vector<TableRow> rows = {{"mechanism", draw.mechanism()}};
    AddTotals(draw.total_reach(), draw.reach_margin(), draw.certified_ratio(), rows);
    PrintFacts(rows);
    fmt::print("\n");
    PrintAssignments(draw.assignments());
  });
}

}  // namespace

void AddAllocationCommands(Commands& commands) {
  const Parameter budget = {"--budget", Kind::kList, "NAME=SEEDS, once for each advertiser", true};
  commands.push_back({"allocate",
                      "Draw an assignment for budgets that you hold; nothing is stored",
                      {"--plan launch --budget acme=30 --budget bolt=20"},
                      {PlanParameter(), budget, MechanismParameter(), AppealParameter()},
                      Allocate});
}

}  // namespace trueseed
