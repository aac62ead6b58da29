#include "server/graph/comparison.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>

namespace trueseed {
namespace {

struct EdgeRun {
  NodeId source;
  std::span<const float> values;  // of the parallel edges, if the graph has any
};

// Calls visit(first edge, run) for each distinct source of a row.
template <typename Visit>
void ForEachRun(const Graph& graph, NodeId target, Visit visit) {
  const EdgeId end = graph.first_edge(target + 1);
  const std::span<const float> values = graph.arrays().values.span();
  for (EdgeId edge = graph.first_edge(target), next = edge; edge < end; edge = next) {
    while (next < end && graph.source(next) == graph.source(edge)) ++next;
    visit(edge,
          EdgeRun{graph.source(edge), values.empty() ? values : values.subspan(edge, next - edge)});
  }
}

// Calls visit(edge, run, its run in `before` or null) for each run of `after`.
template <typename Visit>
absl::Status ForEachMatch(const Graph& before, const Graph& after, std::span<const NodeId> old_node,
                          const StopCheck& stop, Visit visit) {
  std::vector<EdgeRun> row;
  for (NodeId node = 0; node < after.node_count(); ++node) {
    if (node % 4096 == 0) RETURN_IF_ERROR(CheckStop(stop));
    row.clear();
    if (old_node[node] != kNoNode)
      ForEachRun(before, old_node[node], [&](EdgeId, EdgeRun run) { row.push_back(run); });
    ForEachRun(after, node, [&](EdgeId edge, EdgeRun run) {
      const NodeId source = old_node[run.source];
      const auto found = std::ranges::lower_bound(row, source, {}, &EdgeRun::source);
      visit(edge, run, found != row.end() && found->source == source ? &*found : nullptr);
    });
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<NodeMatch> MatchNodes(const Graph& from, const Graph& to, MemoryBudget& budget) {
  constexpr uint64_t kBytesPerEntry = 60;
  constexpr const char* kPurpose = "matching two graphs";
  NodeMatch match = {Reservation(budget)};
  Reservation scratch(budget);
  RETURN_IF_ERROR(match.memory.Grow(sizeof(NodeId) * from.node_count(), kPurpose));
  RETURN_IF_ERROR(scratch.Grow(kBytesPerEntry * to.node_count(), kPurpose));
  absl::flat_hash_map<std::string_view, NodeId, std::hash<std::string_view>> nodes(to.node_count());
  for (NodeId node = 0; node < to.node_count(); ++node) nodes[to.id(node)] = node;
  match.nodes.reserve(from.node_count());
  for (NodeId node = 0; node < from.node_count(); ++node) {
    const auto found = nodes.find(from.id(node));
    match.nodes.push_back(found == nodes.end() ? kNoNode : found->second);
  }
  return match;
}

absl::StatusOr<GraphDifference> Compare(const Graph& before, const Graph& after,
                                        MemoryBudget& budget, const StopCheck& stop) {
  ASSIGN_OR_RETURN(const NodeMatch match, MatchNodes(after, before, budget));
  GraphDifference change = {.nodes_removed = before.node_count()};
  for (NodeId node = 0; node < after.node_count(); ++node) {
    const NodeId old = match.nodes[node];
    if (old == kNoNode) {
      ++change.nodes_added;
      continue;
    }
    --change.nodes_removed;
    if (before.weight(old) != after.weight(node)) ++change.weights_changed;
    if (before.is_candidate(old) != after.is_candidate(node)) ++change.candidates_changed;
  }
  for (NodeId node = 0; node < before.node_count(); ++node)
    ForEachRun(before, node, [&](EdgeId, EdgeRun) { ++change.edges_removed; });
  RETURN_IF_ERROR(
      ForEachMatch(before, after, match.nodes, stop, [&](EdgeId, EdgeRun run, const EdgeRun* old) {
        old == nullptr ? ++change.edges_added : --change.edges_removed;
        if (old != nullptr && !std::ranges::equal(run.values, old->values)) ++change.values_changed;
      }));
  return change;
}

absl::StatusOr<Graph> CarryProbabilities(const Graph& before, const Graph& after, float prior,
                                         MemoryBudget& budget, const StopCheck& stop) {
  ASSIGN_OR_RETURN(const NodeMatch match, MatchNodes(after, before, budget));
  const auto fill = [&](std::span<float> values) {
    return ForEachMatch(before, after, match.nodes, stop,
                        [&](EdgeId edge, EdgeRun, const EdgeRun* old) {
                          if (old == nullptr) {
                            values[edge] = prior;
                            return;
                          }
                          for (const float value : old->values)
                            values[edge] += (1 - values[edge]) * value;
                        });
  };
  return after.WithProbabilities(fill, budget);
}

}  // namespace trueseed
