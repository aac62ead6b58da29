#include "client/cli/arguments/plan_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/terminal/plan_summary.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::Status WaitAndShow(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectToWait());
  ProgressBar bar;
  const auto plan = client.WaitForPlan(
      arguments.Text("NAME"), [&](const v1::Plan& pending) { ShowProgress(pending, bar); });
  bar.Erase();
  RETURN_IF_ERROR(plan.status());
  return ShowPlan(arguments, *plan);
}

absl::Status Create(const Arguments& arguments) {
  auto request = Named<v1::CreatePlanRequest>(arguments);
  ASSIGN_OR_RETURN(*request.mutable_spec(), SpecFrom(arguments));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Plan plan, client.CreatePlan(request));
  return arguments.Has("--no-wait") ? ShowPlan(arguments, plan) : WaitAndShow(arguments);
}

absl::Status GetPlan(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Plan plan, client.GetPlan(Named<v1::GetPlanRequest>(arguments)));
  return arguments.Has("--wait") ? WaitAndShow(arguments) : ShowPlan(arguments, plan);
}

absl::Status ListPlans(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const int state, arguments.Enum("--state", *v1::Plan::State_descriptor()));
  v1::ListPlansRequest request;
  request.set_state(static_cast<v1::Plan::State>(state));
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListPlans, request));
  return arguments.Show(list, [&] {
    std::vector<TableRow> rows = {
        {"PLAN", "STATE", "GRAPH", "VERSION", "MAX SEEDS", "CERTIFIED", "MODEL"}};
    for (const v1::Plan& plan : list.plans()) {
      const v1::PlanSpec& spec = plan.spec();
      const bool ready = plan.state() == v1::Plan::STATE_READY;
      rows.push_back(
          {plan.name(), Word(v1::Plan::State_Name(plan.state())), spec.graph(),
           Count(spec.graph_version()),
           spec.costs().empty() ? Count(spec.max_seeds()) : "for " + Money(spec.max_micros()),
           ready ? Ratio(plan.certified_ratio()) : "", ModelText(spec.model())});
    }
    PrintTable("lllrrrl", rows);
  });
}

absl::Status Finish(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Plan plan, client.FinishPlan(Named<v1::FinishPlanRequest>(arguments)));
  return arguments.Has("--no-wait") ? ShowPlan(arguments, plan) : WaitAndShow(arguments);
}

absl::Status Cancel(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Plan plan, client.CancelPlan(Named<v1::CancelPlanRequest>(arguments)));
  return ShowPlan(arguments, plan);
}

absl::Status DeletePlan(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  RETURN_IF_ERROR(client.DeletePlan(Named<v1::DeletePlanRequest>(arguments)));
  return arguments.ShowDeleted();
}

}  // namespace

void AddPlanCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The plan's name", true};
  Command& create = commands.emplace_back(PlanCreateCommand());
  create.parameters.push_back({"--no-wait", Kind::kFlag, "Return as soon as the plan is queued"});
  create.run = Create;
  commands.push_back({"plan get",
                      "Describe a plan",
                      {"launch --json"},
                      {name, {"--wait", Kind::kFlag, "Wait until it is ready"}},
                      GetPlan});
  commands.push_back({"plan list",
                      "List plans",
                      {"", "--state failed"},
                      {{"--state", Kind::kText, "queued, building, ready, failed or cancelled"}},
                      ListPlans});
  commands.push_back({"plan finish",
                      "End a plan with the best ladder so far, and wait for it",
                      {"launch"},
                      {name, {"--no-wait", Kind::kFlag, "Return as soon as the server is told"}},
                      Finish});
  commands.push_back(
      {"plan cancel", "Stop a plan that is queued or building", {"launch"}, {name}, Cancel});
  commands.push_back(
      {"plan delete", "Delete a plan that no round uses", {"launch"}, {name}, DeletePlan});
}

}  // namespace trueseed
