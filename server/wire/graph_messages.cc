#include "server/wire/graph_messages.h"

namespace trueseed {

absl::StatusOr<Probabilities> FromMessage(const v1::Probability& message) {
  if (!v1::Probability::Rule_IsValid(message.rule())) {
    return InvalidArgument("probability.rule {} is unknown; use one that the API lists",
                           int{message.rule()});
  }
  Probabilities probabilities{.constant = message.constant() + 0.0};
  if (message.rule() != v1::Probability::RULE_UNSPECIFIED) {
    probabilities.rule = static_cast<ProbabilityRule>(message.rule());
  }
  RETURN_IF_ERROR(ValidateProbabilities(probabilities));
  return probabilities;
}

EdgeBatch EdgesOf(const v1::GraphChunk& chunk) {
  const auto copy = [](const auto& field) {
    return std::vector(field.data(), field.data() + field.size());
  };
  return {copy(chunk.sources()), copy(chunk.targets()), copy(chunk.values()), chunk.undirected()};
}

absl::Status AddChunk(const v1::GraphChunk& chunk, GraphBuilder& builder) {
  for (const std::string& id : chunk.node_ids()) RETURN_IF_ERROR(builder.AddNode(id));
  for (const v1::NodeWeight& weight : chunk.weights()) {
    RETURN_IF_ERROR(builder.SetWeight(weight.node(), weight.weight()));
  }
  for (const std::string& id : chunk.candidates()) RETURN_IF_ERROR(builder.AddCandidate(id));
  return builder.AddEdges(EdgesOf(chunk));
}

absl::Status ForEachChunk(const Graph& graph,
                          const std::function<absl::Status(v1::GraphChunk&)>& emit) {
  constexpr size_t kChunkBytes = 1 << 20;
  v1::GraphChunk chunk;
  size_t bytes = 0;
  const auto grow = [&](size_t added) {
    bytes += added;
    if (bytes < kChunkBytes) return absl::OkStatus();
    absl::Status status = emit(chunk);
    chunk.Clear();
    bytes = 0;
    return status;
  };
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    const std::string id(graph.id(node));
    chunk.add_node_ids(id);
    if (graph.has_candidate_list() && graph.is_candidate(node)) chunk.add_candidates(id);
    if (graph.weight(node) != 1) {
      v1::NodeWeight& weight = *chunk.add_weights();
      weight.set_node(id);
      weight.set_weight(graph.weight(node));
    }
    RETURN_IF_ERROR(grow(3 * id.size() + 24));
  }
  for (NodeId node = 0; node < graph.node_count(); ++node) {
    for (EdgeId edge = graph.first_edge(node); edge < graph.first_edge(node + 1); ++edge) {
      chunk.add_sources(graph.source(edge));
      chunk.add_targets(node);
      if (graph.probabilities().per_edge()) chunk.add_values(graph.arrays().values[edge]);
      RETURN_IF_ERROR(grow(12));
    }
  }
  return bytes == 0 ? absl::OkStatus() : emit(chunk);
}

void CompleteProvenance(v1::Graph& graph) {
  if (!graph.learning().warnings().empty())
    *graph.mutable_provenance()->mutable_warnings() = graph.learning().warnings();
  if (graph.has_provenance()) return;
  const bool given = graph.probability().rule() == v1::Probability::RULE_COLUMN;
  graph.mutable_provenance()->set_source(given ? v1::Provenance::SOURCE_GIVEN
                                               : v1::Provenance::SOURCE_ASSUMED);
}

v1::GraphChanges ToMessage(const GraphDifference& difference) {
  v1::GraphChanges changes;
  changes.set_nodes_added(difference.nodes_added);
  changes.set_nodes_removed(difference.nodes_removed);
  changes.set_edges_added(difference.edges_added);
  changes.set_edges_removed(difference.edges_removed);
  changes.set_values_changed(difference.values_changed);
  changes.set_weights_changed(difference.weights_changed);
  changes.set_candidates_changed(difference.candidates_changed);
  return changes;
}

v1::Graph Unchanged(v1::Graph latest, const v1::Graph& upload) {
  *latest.mutable_summary() = upload.summary();
  latest.clear_learning();
  latest.clear_changes();
  latest.mutable_changes()->set_base_version(latest.version());
  latest.mutable_changes()->set_unchanged(true);
  return latest;
}

v1::Graph Describe(const BuiltGraph& built) {
  const Graph& graph = built.graph;
  v1::Graph message;
  message.set_node_count(graph.node_count());
  message.set_edge_count(graph.edge_count());
  message.set_candidate_count(graph.candidate_count());
  message.set_total_weight(graph.total_weight());
  message.mutable_probability()->set_rule(
      static_cast<v1::Probability::Rule>(graph.probabilities().rule));
  message.mutable_probability()->set_constant(graph.probabilities().constant);
  CompleteProvenance(message);
  message.set_digest(graph.Digest());
  message.set_size_bytes(graph.bytes());
  v1::ImportSummary& summary = *message.mutable_summary();
  summary.set_edges_read(built.summary.listed);
  summary.set_self_loops(built.summary.self_loops);
  summary.set_repeats(built.summary.repeats);
  summary.set_reverse_edges_added(built.summary.mirrored);
  return message;
}

}  // namespace trueseed
