#pragma once

#include <memory>
#include <optional>
#include <span>

#include "server/graph/graph.h"
#include "server/graph/row_index.h"
#include "server/sampling/id_set.h"
#include "server/sampling/live_edges.h"
#include "server/sampling/model.h"

namespace trueseed {

// All that sampling derives from a graph and a spread. It takes a pass over the nodes, and with
// per-edge probabilities over the edges, so it is worth keeping between plans. Immutable.
//
// Where most nodes usually have no live in-edge, a sample that is only its root is never drawn. The
// reach of any seeds is then the sum of their own_reach(), plus drawn_weight() times the chance
// that they cover a sample.
class SpreadTables {
 public:
  struct Start {
    NodeId root;
    uint32_t spare;  // scratch space
    uint64_t key;    // of all else in the sample
  };

  // Of `model`, only the spread and the switching exponent count. `graph` must outlive the result,
  // and have passed CheckModelOnGraph().
  static absl::StatusOr<SpreadTables> Create(const Graph& graph, const Model& model,
                                             MemoryBudget& budget, const StopCheck& stop = {});

  // The tables of a view of this graph with other weights or candidates. They share the edges'.
  absl::StatusOr<SpreadTables> Over(const Graph& view, MemoryBudget& budget) const {
    return Create(view, live_edges_, budget);
  }

  const Graph& graph() const { return *graph_; }
  const LiveEdges& live_edges() const { return *live_edges_; }
  const RowIndex& rows() const { return rows_; }

  // Null if every user is a candidate.
  const IdSet* candidates() const { return candidates_ ? &*candidates_ : nullptr; }

  bool skips_bare_roots() const { return skips_bare_roots_; }
  double drawn_weight() const { return drawn_weight_; }
  double own_reach(NodeId node) const {
    return skips_bare_roots_ ? graph_->weight(node) * BareChance(node) : 0;
  }
  double largest_own_reach() const { return largest_own_reach_; }  // among candidates

  // For the samples numbered from `first`. With `even_roots`, any run of them has each root about
  // as often as its weight says.
  void Begin(uint64_t stream_key, uint64_t first, bool even_roots, std::span<Start> starts) const;

 private:
  using SharedEdges = std::shared_ptr<const LiveEdges>;

  static absl::StatusOr<SpreadTables> Create(const Graph& graph, SharedEdges live_edges,
                                             MemoryBudget& budget);
  SpreadTables(const Graph& graph, SharedEdges live_edges, MemoryBudget& budget)
      : graph_(&graph),
        live_edges_(std::move(live_edges)),
        rows_(graph.arrays().row_offsets.span()),
        memory_(budget),
        drawn_weight_(graph.total_weight()) {}

  uint32_t BareCut(NodeId node) const {
    return live_edges_->cuts()[live_edges_->per_edge() ? node : graph_->in_degree(node)].at_most[0];
  }
  double BareChance(NodeId node) const { return BareCut(node) * 0x1p-31; }
  absl::Status TabulateRoots(MemoryBudget& budget);

  const Graph* graph_;
  SharedEdges live_edges_;
  RowIndex rows_;
  Reservation memory_;
  PageArray<AliasEntry> roots_;  // empty if all roots are equally likely
  std::optional<IdSet> candidates_;
  bool skips_bare_roots_ = false;
  double drawn_weight_;
  double largest_own_reach_ = 0;
};

}  // namespace trueseed
