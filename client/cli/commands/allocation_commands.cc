#include "client/cli/arguments/budget_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/files/input_files.h"
#include "client/cli/terminal/assignment_summary.h"
#include "client/cli/terminal/terminal.h"
#include "client/readers/tables/node_tables.h"
#include "server/base/limits.h"

namespace trueseed {
namespace {

absl::Status Allocate(const Arguments& arguments) {
  ASSIGN_OR_RETURN(auto request, BudgetRequest<v1::AllocateRequest>(arguments));
  if (arguments.Has("--draw-seed")) request.set_draw_seed(arguments.Unsigned("--draw-seed"));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::AllocateResponse draw, client.Allocate(request));
  PrintWarnings(draw.warnings());
  return arguments.Show(draw, [&] {
    std::vector<TableRow> rows = {{"mechanism", draw.mechanism()}};
    if (draw.least_micros() > 0) rows.push_back({"least report", Money(draw.least_micros())});
    AddRanOut(draw.assignments(), rows);
    AddTotals(draw.total_reach(), draw.reach_margin(), draw.certified_ratio(), rows);
    AddFees(draw.fees(), draw.rounding_micros(), rows);
    PrintFacts(rows);
    fmt::print("\n");
    PrintAssignments(draw.assignments());
  });
}

void PrintEvaluation(const v1::EvaluateResponse& evaluation, bool by_seed) {
  std::vector<TableRow> rows = {{"", "SEEDS", "REACH", "MARGIN"}};
  const auto add = [&](const std::string& label, int seeds, double reach, double margin) {
    rows.push_back({label, Count(seeds), Amount(reach), "± " + Amount(margin)});
  };
  int total = 0;
  for (const v1::EvaluatedAssignment& part : evaluation.assignments()) {
    add(part.advertiser(), part.seeds_size(), part.reach(), part.reach_margin());
    total += part.seeds_size();
    if (!by_seed) continue;
    for (const v1::SeedReach& seed : part.seed_reaches())
      add("  " + seed.node(), 1, seed.reach(), seed.reach_margin());
  }
  const auto add_price = [&](int64_t micros) {
    if (evaluation.spent_micros() > 0) rows.back().push_back(Money(micros));
  };
  if (evaluation.spent_micros() > 0) rows[0].emplace_back("PRICE");
  add("(total)", total, evaluation.total_reach(), evaluation.reach_margin());
  add_price(evaluation.spent_micros());
  for (const v1::Baseline& baseline : evaluation.baselines()) {
    add("(" + baseline.name() + " baseline)", baseline.seeds_size(), baseline.total_reach(),
        baseline.reach_margin());
    add_price(baseline.spent_micros());
  }
  for (const v1::AudienceReach& audience : evaluation.audiences()) {
    add(fmt::format("(in {}: {} users in the graph, {} not)", audience.audience(),
                    Count(audience.known_count()), Count(audience.unknown_count())),
        total, audience.total_reach(), audience.reach_margin());
    for (int i = 0; i < audience.assignments_size() && audience.assignments_size() > 1; ++i) {
      const v1::EvaluatedAssignment& part = audience.assignments(i);
      add("  " + part.advertiser(), evaluation.assignments(i).seeds_size(), part.reach(),
          part.reach_margin());
    }
    for (int i = 0; i < audience.baselines_size(); ++i) {
      const v1::Baseline& baseline = audience.baselines(i);
      add("  (" + baseline.name() + " baseline)", evaluation.baselines(i).seeds_size(),
          baseline.total_reach(), baseline.reach_margin());
    }
  }
  PrintTable("lrrrr", rows);
}

absl::Status ReadProposal(const Arguments& arguments,
                          Repeated<v1::ProposedAssignment>& assignments) {
  InputFiles files(arguments);
  if (arguments.Has("--plan")) files.UsersAreIn(GraphOfPlan(arguments.Text("--plan")));
  int rows = 0;
  const auto take = [&](std::string_view advertiser, std::string_view node) {
    if (++rows > kMaxSeeds)
      return InvalidArgument("an evaluation takes {} seeds at most", kMaxSeeds);
    const auto found =
        std::ranges::find(assignments, advertiser, &v1::ProposedAssignment::advertiser);
    v1::ProposedAssignment& assignment = found == assignments.end() ? *assignments.Add() : *found;
    assignment.set_advertiser(std::string(advertiser));
    assignment.add_seeds(std::string(node));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(const FileOptions options, files.Options(/*main_file=*/true));
  RETURN_IF_ERROR(files.ReadTable("FILE", options, [&](Input& text, FileReport& report) {
    return ReadAssignments(text, options, report, take);
  }));
  files.Tell();
  return absl::OkStatus();
}

absl::Status Evaluate(const Arguments& arguments) {
  v1::EvaluateRequest request;
  request.set_plan(arguments.Text("--plan"));
  request.set_baselines(arguments.Has("--baselines"));
  for (const std::string& name : arguments.List("--by-audience")) request.add_audiences(name);
  request.set_seed(arguments.Unsigned("--seed"));
  if (arguments.Has("--precision")) request.set_precision(arguments.Number("--precision"));
  RETURN_IF_ERROR(ReadProposal(arguments, *request.mutable_assignments()));
  RETURN_IF_ERROR(CheckHasPlan(arguments));
  RETURN_IF_ERROR(ApplyOwnFlags(arguments, *request.mutable_assignments()));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const v1::EvaluateResponse evaluation, client.Evaluate(request));
  return arguments.Show(evaluation,
                        [&] { PrintEvaluation(evaluation, arguments.Has("--by-seed")); });
}

}  // namespace

void AddAllocationCommands(Commands& commands) {
  commands.push_back(
      {"allocate",
       "Draw an assignment for budgets that you hold; nothing is stored",
       {"--plan launch --budget acme=30 --budget bolt=20",
        "--plan priced --micros acme=3000 --micros bolt=2000",
        "--plan launch --budget acme=30 --budget bolt=20 --category bolt=banks --slots 2"},
       {MechanismParameter(),
        {"--draw-seed", Kind::kUnsigned,
         "The same number gives the same luck, to compare budgets"}},
       Allocate});
  AddAmountParameters("--budget", "budget", commands.back());
  AddSharingParameters(commands.back());
  AddLeastParameters("Under live-draft with costs: the most that a first pick may cost",
                     commands.back());
  commands.push_back(
      {"evaluate",
       "Value any assignment under a plan's model, on a fresh sample",
       {"--plan launch seeds.csv --baselines --by-seed"},
       {{"FILE", Kind::kPath, "Rows `advertiser,node`", true},
        {"--baselines", Kind::kFlag,
         "Also value simple choices of as many seeds, or of the same price"},
        {"--audience,--by-audience", Kind::kList, "Also show the reach within this audience"},
        {"--by-seed", Kind::kFlag, "Show each seed's reach; --json always does"},
        {"--precision", Kind::kNumber, "Default: the plan's"},
        {"--seed", Kind::kUnsigned, "Another seed gives another sample"},
        {"--advertiser-column", Kind::kText, "Its header, or its number from 1"}},
       Evaluate});
  AddPlanParameters(commands.back());
  AddTextParameters(commands.back());
}

}  // namespace trueseed
