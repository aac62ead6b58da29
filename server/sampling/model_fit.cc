#include "server/sampling/model_fit.h"

#include <numeric>
#include <vector>

#include "server/base/text.h"
#include "server/sampling/id_set.h"

namespace trueseed {
namespace {

constexpr double kLargestInSum = 1.001;  // up to here, an excess over 1 is taken for rounding

absl::Status CheckInSum(const Graph& graph, NodeId node, std::vector<double>& row) {
  graph.RowProbabilities(node, row);
  const double sum = std::accumulate(row.begin(), row.end(), 0.0);
  if (sum <= kLargestInSum) return absl::OkStatus();
  return InvalidArgument(
      "spread threshold needs the probabilities into each node to sum to at most 1, but those into "
      "{} sum to {:.6g}; import the graph with probability weighted-cascade or strength, learn it "
      "with --for-threshold, or use spread cascade",
      Quoted(graph.id(node)), sum);
}

absl::Status CheckInSums(const Graph& graph) {
  std::vector<double> row;
  const ProbabilityRule rule = graph.probabilities().rule;
  if (rule == ProbabilityRule::kConstant) return CheckInSum(graph, graph.widest_row(), row);
  for (NodeId node = 0; rule == ProbabilityRule::kColumn && node < graph.node_count(); ++node) {
    RETURN_IF_ERROR(CheckInSum(graph, node, row));
  }
  return absl::OkStatus();
}

// Whether some candidate has any chance to reach any weight. If not, no sample size would do.
bool AnyReach(const Graph& graph, int max_hops) {
  IdSet seen(graph.node_count());
  std::vector<NodeId> level;
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    if (graph.weight(node) == 0) continue;
    if (graph.is_candidate(node)) return true;
    level.push_back(node);
    seen.Insert(node);
  }
  std::vector<double> row;
  for (int hops = 0; !level.empty() && hops < max_hops; ++hops) {
    std::vector<NodeId> next;
    for (const NodeId node : level) {
      graph.RowProbabilities(node, row);
      for (size_t i = 0; i < row.size(); ++i) {
        const NodeId source = graph.source(graph.first_edge(node) + i);
        if (row[i] == 0 || seen.Contains(source)) continue;
        if (graph.is_candidate(source)) return true;
        seen.Insert(source);
        next.push_back(source);
      }
    }
    level = std::move(next);
  }
  return false;
}

}  // namespace

absl::Status CheckModelOnGraph(const Model& model, const Graph& graph) {
  if (model.spread == Spread::kThreshold) RETURN_IF_ERROR(CheckInSums(graph));
  if (AnyReach(graph, model.max_hops.value_or(INT32_MAX))) return absl::OkStatus();
  return InvalidArgument(
      "no candidate can reach a node of positive weight; check the graph's candidates, its weights "
      "and the direction of its edges");
}

}  // namespace trueseed
