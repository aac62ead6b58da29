#include "client/cli/arguments/graph_flags.h"
#include "client/cli/commands/commands.h"
#include "client/cli/generators/campaign_log.h"
#include "client/cli/generators/follower_graph.h"
#include "client/cli/terminal/graph_summary.h"
#include "client/cli/terminal/terminal.h"

namespace trueseed {
namespace {

absl::Status Generate(const Arguments& arguments) {
  const int nodes = arguments.Integer("--nodes", 50'000);
  if (nodes < 2) return InvalidArgument("--nodes is {}; give 2 or more", nodes);
  const uint64_t edges = arguments.Unsigned("--edges", uint64_t{10} * nodes);
  auto header = Named<v1::ImportGraphRequest::Header>(arguments);
  ASSIGN_OR_RETURN(*header.mutable_probability(),
                   ParseProbability(arguments.Text("--probability")));
  const int campaigns = arguments.Integer("--campaigns", 300);
  if (campaigns < 1 || (arguments.Has("--campaigns") && !arguments.Has("--log")))
    return InvalidArgument("--campaigns needs --log, and a number from 1");
  RETURN_IF_ERROR(arguments.CheckOutput("--log"));
  const FollowerGraph followers(nodes, edges, arguments.Unsigned("--seed"));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  RETURN_IF_ERROR(WriteCampaignLogs(followers, arguments.List("--log"), campaigns));
  ASSIGN_OR_RETURN(const v1::Graph graph, client.ImportGraph(header, [&](GraphWriter& writer) {
    return followers.WriteTo(writer);
  }));
  return ShowGraph(arguments, graph);
}

absl::Status GetGraph(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto request, Versioned<v1::GetGraphRequest>(arguments));
  ASSIGN_OR_RETURN(const v1::Graph graph, client.GetGraph(request));
  return ShowGraph(arguments, graph);
}

absl::Status ListGraphs(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListGraphs));
  return arguments.Show(list, [&] {
    std::vector<TableRow> rows = {{"GRAPH", "VERSION", "NODES", "EDGES", "PROBABILITY", "CREATED"}};
    for (const v1::Graph& graph : list.graphs()) {
      rows.push_back({graph.name(), Count(graph.version()), Count(graph.node_count()),
                      Count(graph.edge_count()), ProbabilityText(graph.probability()),
                      Time(graph.create_time())});
    }
    PrintTable("lrrrll", rows);
  });
}

absl::Status DeleteGraph(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto request, Versioned<v1::DeleteGraphRequest>(arguments));
  RETURN_IF_ERROR(client.DeleteGraph(request));
  return arguments.ShowDeleted();
}

}  // namespace

void AddGraphCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The graph's name", true};
  commands.push_back(
      {"graph generate",
       "Store a random graph with heavy-tailed degrees, to try things on",
       {"demo --nodes 100000 --edges 1000000"},
       {name,
        {"--nodes", Kind::kInteger, "Default 50,000"},
        {"--edges", Kind::kUnsigned, "Default 10 for each node"},
        {"--seed", Kind::kUnsigned, "The same seed gives the same graph"},
        {"--probability", Kind::kText, "weighted-cascade (default), or a number"},
        {"--log", Kind::kPaths,
         "Also write simulated campaigns to learn from; repeat it for more to backtest on"},
        {"--campaigns", Kind::kInteger, "In each log (default 300)"}},
       Generate});
  commands.push_back({"graph get",
                      "Describe a graph",
                      {"social"},
                      {name, {"--graph-version", Kind::kInteger, "Default: the latest"}},
                      GetGraph});
  commands.push_back({"graph list", "List all versions of all graphs", {""}, {}, ListGraphs});
  commands.push_back({"graph delete",
                      "Delete a graph that no plan uses",
                      {"social", "social --graph-version 1"},
                      {name, {"--graph-version", Kind::kInteger, "Default: all versions"}},
                      DeleteGraph});
}

}  // namespace trueseed
