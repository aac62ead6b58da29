#include "server/graph/out_edges.h"

#include <numeric>

namespace trueseed {

OutEdges::OutEdges(const Graph& graph, const RowModel& model)
    : ends_(graph.node_count() + 1), edges_(graph.edge_count()) {
  for (const NodeId source : graph.arrays().sources) ++ends_[source + 1];
  std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
  std::vector<double> row;
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    model(node, row);
    for (size_t i = 0; i < row.size(); ++i) {
      edges_[ends_[graph.source(graph.first_edge(node) + i)]++] = {node,
                                                                   static_cast<float>(row[i])};
    }
  }
}

}  // namespace trueseed
