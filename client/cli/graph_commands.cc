#include <google/protobuf/empty.pb.h>

#include "client/cli/commands.h"
#include "client/cli/follower_graph.h"
#include "client/cli/terminal.h"
#include "client/readers/graph_file.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::StatusOr<v1::Probability> ParseProbability(const std::string& text) {
  v1::Probability probability;
  for (const auto rule : {v1::Probability::RULE_WEIGHTED_CASCADE, v1::Probability::RULE_COLUMN,
                          v1::Probability::RULE_STRENGTH}) {
    probability.set_rule(rule);
    if (text.empty() || text == Word(v1::Probability::Rule_Name(rule))) return probability;
  }
  const auto constant = ParseNumber("", text);
  if (!constant.ok()) {
    return InvalidArgument(
        "--probability is {}; give weighted-cascade, column, strength or a number", Quoted(text));
  }
  probability.set_rule(v1::Probability::RULE_CONSTANT);
  probability.set_constant(*constant);
  return probability;
}

std::string ProbabilityText(const v1::Probability& probability) {
  return probability.rule() == v1::Probability::RULE_CONSTANT
             ? fmt::format("{}", probability.constant())
             : Word(v1::Probability::Rule_Name(probability.rule()));
}

absl::Status ShowGraph(const Arguments& arguments, const v1::Graph& graph) {
  return arguments.Show(graph, [&] {
    const v1::ImportSummary& summary = graph.summary();
    PrintFacts({{"graph", fmt::format("{}, version {}", graph.name(), graph.version())},
                {"rows read", Count(summary.edges_read())},
                {"nodes", Count(graph.node_count())},
                {"edges", Count(graph.edge_count()) + " directed"},
                {"self-loops", Count(summary.self_loops()) + " dropped"},
                {"repeats", Count(summary.repeats())},
                {"reverse edges", Count(summary.reverse_edges_added()) + " added"},
                {"probability", ProbabilityText(graph.probability())},
                {"candidates", Count(graph.candidate_count())},
                {"total weight", Amount(graph.total_weight())},
                {"size", ReadableBytes(graph.size_bytes())}});
  });
}

absl::Status Import(const Arguments& arguments) {
  auto header = Named<v1::ImportGraphRequest::Header>(arguments);
  ASSIGN_OR_RETURN(*header.mutable_probability(),
                   ParseProbability(arguments.Text("--probability")));
  const EdgeFileOptions options = {arguments.Has("--undirected"), arguments.Has("--reverse"),
                                   header.probability().rule() >= v1::Probability::RULE_COLUMN};
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ProgressBar bar;
  const auto graph = client.ImportGraph(header, [&](GraphWriter& writer) {
    const auto watch = [&](uint64_t done, uint64_t size) {
      bar.Show(size == 0 ? 0 : static_cast<double>(done) / static_cast<double>(size), "reading");
    };
    RETURN_IF_ERROR(ReadEdgeFile(arguments.Text("FILE"), options, watch, writer));
    if (arguments.Has("--weights"))
      RETURN_IF_ERROR(ReadWeightFile(arguments.Text("--weights"), writer));
    if (!arguments.Has("--candidates")) return absl::OkStatus();
    return ReadCandidateFile(arguments.Text("--candidates"), writer);
  });
  bar.Erase();
  RETURN_IF_ERROR(graph.status());
  return ShowGraph(arguments, *graph);
}

absl::Status Generate(const Arguments& arguments) {
  const int nodes = arguments.Integer("--nodes", 50'000);
  if (nodes < 2) return InvalidArgument("--nodes is {}; give 2 or more", nodes);
  const uint64_t edges = arguments.Unsigned("--edges", uint64_t{10} * nodes);
  auto header = Named<v1::ImportGraphRequest::Header>(arguments);
  ASSIGN_OR_RETURN(*header.mutable_probability(),
                   ParseProbability(arguments.Text("--probability")));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Graph graph, client.ImportGraph(header, [&](GraphWriter& writer) {
    return WriteFollowerGraph(nodes, edges, arguments.Unsigned("--seed"), writer);
  }));
  return ShowGraph(arguments, graph);
}

template <typename Request>
absl::StatusOr<Request> Versioned(const Arguments& arguments) {
  auto request = Named<Request>(arguments);
  ASSIGN_OR_RETURN(const uint32_t version, arguments.GraphVersion());
  request.set_version(version);
  return request;
}

absl::Status Get(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto request, Versioned<v1::GetGraphRequest>(arguments));
  ASSIGN_OR_RETURN(const v1::Graph graph, client.GetGraph(request));
  return ShowGraph(arguments, graph);
}

absl::Status List(const Arguments& arguments) {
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

absl::Status Delete(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto request, Versioned<v1::DeleteGraphRequest>(arguments));
  RETURN_IF_ERROR(client.DeleteGraph(request));
  return arguments.Show(google::protobuf::Empty(), [] { fmt::print("deleted\n"); });
}

}  // namespace

void AddGraphCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The graph's name", true};
  commands.push_back(
      {"graph import",
       "Store a graph from a file",
       {"social edges.txt.gz", "friends edges.csv --undirected --probability 0.05"},
       {name,
        {"FILE", Kind::kText, "Rows `u v`, meaning that u can influence v", true},
        {"--undirected", Kind::kFlag, "Add each reverse edge that the file does not list"},
        {"--reverse", Kind::kFlag, "A row `u v` means that v can influence u"},
        {"--probability", Kind::kText, "weighted-cascade (default), column, strength, or a number"},
        {"--weights", Kind::kText, "A file of rows `node,weight`"},
        {"--candidates", Kind::kText, "A file of the nodes that may be seeds, one a row"}},
       Import});
  commands.push_back({"graph generate",
                      "Store a random graph with heavy-tailed degrees, to try things on",
                      {"demo --nodes 100000 --edges 1000000"},
                      {name,
                       {"--nodes", Kind::kInteger, "Default 50,000"},
                       {"--edges", Kind::kUnsigned, "Default 10 for each node"},
                       {"--seed", Kind::kUnsigned, "The same seed gives the same graph"},
                       {"--probability", Kind::kText, "weighted-cascade (default), or a number"}},
                      Generate});
  commands.push_back({"graph get",
                      "Describe a graph",
                      {"social"},
                      {name, {"--graph-version", Kind::kInteger, "Default: the latest"}},
                      Get});
  commands.push_back({"graph list", "List all versions of all graphs", {""}, {}, List});
  commands.push_back({"graph delete",
                      "Delete a graph that no plan uses",
                      {"social", "social --graph-version 1"},
                      {name, {"--graph-version", Kind::kInteger, "Default: all versions"}},
                      Delete});
}

}  // namespace trueseed
