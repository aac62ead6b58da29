#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/base/memory_budget.h"
#include "server/base/stop_check.h"
#include "server/graph/edge_rows.h"
#include "server/graph/graph.h"
#include "server/graph/id_list.h"

namespace trueseed {

absl::Status ValidateProbabilities(const Probabilities& probabilities);

// Checks that edges join two of the `nodes` and, if `rule` takes values, have sound ones.
absl::Status ValidateEdges(const EdgeBatch& batch, const IdList& nodes, Probabilities rule);

struct BuiltGraph {
  Graph graph;
  EdgeSummary summary;
};

// Collects untrusted nodes and edges, and checks all of them. Each addition reserves what it will
// need at the peak of Build(), so an upload that cannot fit is refused as it arrives. After an
// error the builder must be dropped.
class GraphBuilder {
 public:
  // `probabilities` must be valid.
  GraphBuilder(Probabilities probabilities, MemoryBudget& budget)
      : probabilities_(probabilities), memory_(budget) {}

  // Nodes are numbered from 0 as they are added, and edges refer to those numbers.
  absl::Status AddNode(std::string_view id);
  absl::Status AddEdges(EdgeBatch batch);

  // These may come before their node.
  absl::Status SetWeight(std::string_view id, double weight);
  absl::Status AddCandidate(std::string_view id);

  // Only nodes given to AddCandidate() may be seeds. Implied by the first such call.
  void RestrictCandidates() { restricted_ = true; }

  absl::StatusOr<BuiltGraph> Build(const StopCheck& stop = {}) &&;

 private:
  absl::Status ReserveForId(std::string_view id);
  absl::StatusOr<PageArray<double>> Weights(std::span<const NodeId> node_of) const;
  absl::StatusOr<PageArray<uint8_t>> Candidates(std::span<const NodeId> node_of) const;

  const Probabilities probabilities_;
  Reservation memory_;
  IdList ids_;
  std::vector<EdgeBatch> batches_;
  uint64_t edge_count_ = 0;
  IdList weighted_ids_;
  std::vector<double> weights_;
  IdList candidate_ids_;
  bool restricted_ = false;
};

}  // namespace trueseed
