#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "server/graph/graph.h"

namespace trueseed {

// Replaces `row` by the probabilities of the edges into `target`.
using RowModel = std::function<void(NodeId target, std::vector<double>& row)>;

// A graph's edges by their sources, for simulating forwards.
class OutEdges {
 public:
  struct Edge {
    NodeId target;
    float probability;
  };

  static uint64_t BytesFor(const Graph& graph) {
    return sizeof(Edge) * graph.edge_count() + sizeof(EdgeId) * (graph.node_count() + uint64_t{1});
  }

  OutEdges(const Graph& graph, const RowModel& model);

  std::span<const Edge> Of(NodeId source) const {
    const EdgeId begin = source == 0 ? 0 : ends_[source - 1];
    return edges_.span().subspan(begin, ends_[source] - begin);
  }

 private:
  PageArray<EdgeId> ends_;
  PageArray<Edge> edges_;
};

}  // namespace trueseed
