#include "client/cli/graph_flags.h"

#include <absl/strings/str_join.h>

#include <algorithm>

#include "client/cli/terminal.h"
#include "server/base/text.h"

namespace trueseed {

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
  if (arguments.Has("--json")) std::ranges::for_each(graph.summary().notices(), Notice);
  return arguments.Show(graph, [&] {
    const v1::ImportSummary& summary = graph.summary();
    const std::string version =
        graph.version() == 0 ? "not stored" : fmt::format("version {}", graph.version());
    std::vector<TableRow> rows = {{"graph", graph.name() + ", " + version}};
    if (!summary.detected().empty())
      rows.push_back({"detected", absl::StrJoin(summary.detected(), ", ")});
    for (const std::string& example : summary.examples()) rows.push_back({"for example", example});
    rows.insert(rows.end(), {{"rows read", Count(summary.edges_read())},
                             {"self-loops", Count(summary.self_loops()) + " dropped"},
                             {"repeats", Count(summary.repeats())},
                             {"reverse edges", Count(summary.reverse_edges_added()) + " added"}});
    if (summary.edges_removed() + summary.nodes_removed() + summary.missing() > 0) {
      rows.push_back(
          {"removed", fmt::format("{} nodes and {} edges; {} more were not there",
                                  Count(summary.nodes_removed()), Count(summary.edges_removed()),
                                  Count(summary.missing()))});
    }
    rows.insert(rows.end(), {{"nodes", Count(graph.node_count())},
                             {"edges", Count(graph.edge_count()) + " directed"},
                             {"probability", ProbabilityText(graph.probability())},
                             {"candidates", Count(graph.candidate_count())},
                             {"total weight", Amount(graph.total_weight())},
                             {"size", ReadableBytes(graph.size_bytes())}});
    for (const std::string& notice : summary.notices()) rows.push_back({"note", notice});
    PrintFacts(rows);
  });
}

}  // namespace trueseed
