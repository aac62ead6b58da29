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
