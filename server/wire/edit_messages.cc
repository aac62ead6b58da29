#include "server/wire/edit_messages.h"

#include "server/wire/graph_messages.h"

namespace trueseed {
namespace {

// As kept here, and in the editor's tables.
constexpr size_t kBytesPerByte = 4;
constexpr size_t kBytesPerId = 160;

absl::Status Gather(const v1::GraphChunk& chunk, Probabilities probabilities, NamedEdges& edges) {
  for (const std::string& id : chunk.node_ids()) {
    RETURN_IF_ERROR(IdList::Validate(id));
    edges.nodes.Add(id);
  }
  return ValidateEdges(edges.batches.emplace_back(EdgesOf(chunk)), edges.nodes, probabilities);
}

size_t CountIds(const v1::UpdateGraphRequest& part) {
  return part.add().node_ids_size() + part.add().weights_size() + part.add().candidates_size() +
         part.remove_edges().node_ids_size() + part.remove_nodes().ids_size() +
         part.remove_candidates().ids_size();
}

}  // namespace

absl::Status EditCollector::Add(const v1::UpdateGraphRequest& part) {
  RETURN_IF_ERROR(
      memory_.Grow(kBytesPerByte * part.ByteSizeLong() + kBytesPerId * (1 + CountIds(part)),
                   "updating the graph"));
  const auto append = [](const auto& ids, std::vector<std::string>& list) {
    list.insert(list.end(), ids.begin(), ids.end());
  };
  if (part.has_header()) {
    if (!v1::UpdateGraphRequest::Candidates_IsValid(part.header().candidates())) {
      return InvalidArgument("candidates {} is unknown; use a value that the API lists",
                             int{part.header().candidates()});
    }
    edits_.candidate_change = static_cast<CandidateChange>(part.header().candidates());
    edits_.ignore_missing = part.header().ignore_missing();
  }
  append(part.remove_nodes().ids(), edits_.removed_nodes);
  append(part.remove_candidates().ids(), edits_.removed_candidates);
  append(part.add().candidates(), edits_.added_candidates);
  for (const v1::NodeWeight& weight : part.add().weights())
    edits_.weights.emplace_back(weight.node(), weight.weight());
  const bool defaults = edits_.default_value && part.add().values().empty();
  if (part.has_add())
    return Gather(part.add(), defaults ? Probabilities() : probabilities_, edits_.added);
  if (!part.has_remove_edges()) return absl::OkStatus();
  const v1::GraphChunk& removed = part.remove_edges();
  if (!removed.values().empty() || !removed.weights().empty() || !removed.candidates().empty()) {
    return InvalidArgument(
        "values, weights and candidates have no effect in remove_edges; leave them out");
  }
  return Gather(removed, Probabilities(), edits_.removed_edges);
}

}  // namespace trueseed
