#include "server/graph/graph_editor.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr NodeId kGone = UINT32_MAX;
constexpr size_t kBatchEdges = 1 << 16;

std::vector<std::string> Strings(const IdList& ids) {
  std::vector<std::string> strings;
  strings.reserve(ids.size());
  for (NodeId i = 0; i < ids.size(); ++i) strings.emplace_back(ids[i]);
  return strings;
}

class Editor {
 public:
  Editor(const Graph& base, const GraphEdits& edits, MemoryBudget& budget)
      : base_(base),
        edits_(edits),
        builder_(base.probabilities(), budget),
        number_of_(base.node_count()),
        removed_edge_(base.edge_count()) {}

  absl::StatusOr<EditedGraph> Run(const StopCheck& stop) && {
    RETURN_IF_ERROR(MarkRemovedEdges());
    RETURN_IF_ERROR(KeepNodes());
    RETURN_IF_ERROR(KeepEdges(stop));
    RETURN_IF_ERROR(AddNodesAndEdges());
    RETURN_IF_ERROR(SetWeights());
    RETURN_IF_ERROR(SetCandidates());
    ASSIGN_OR_RETURN(BuiltGraph built, std::move(builder_).Build(stop));
    built.summary.listed += passed_over_ - kept_edges_ - mirrored_;
    built.summary.repeats += passed_over_ - kept_parallel_;
    built.summary.mirrored = mirrored_;
    return EditedGraph{std::move(built), base_.edge_count() - kept_edges_, nodes_removed_,
                       missing_};
  }

 private:
  absl::Status Missing(const std::string& what) {
    ++missing_;
    if (edits_.ignore_missing) return absl::OkStatus();
    return InvalidArgument(
        "{} is to be removed, but the graph has none; correct it, or ignore what is missing "
        "(--ignore-missing)",
        what);
  }

  // All parallel ones.
  std::span<const NodeId> EdgesBetween(std::optional<NodeId> source,
                                       std::optional<NodeId> target) const {
    if (!source || !target) return {};
    return std::ranges::equal_range(
        base_.arrays().sources.span().subspan(base_.first_edge(*target), base_.in_degree(*target)),
        *source);
  }

  bool MarkRemoved(std::optional<NodeId> source, std::optional<NodeId> target) {
    const auto parallel = EdgesBetween(source, target);
    for (const NodeId& edge : parallel) removed_edge_[&edge - base_.arrays().sources.data()] = true;
    return !parallel.empty();
  }

  bool Keeps(std::optional<NodeId> source, std::optional<NodeId> target) const {
    const auto parallel = EdgesBetween(source, target);
    return source && target && !parallel.empty() &&
           !removed_edge_[parallel.data() - base_.arrays().sources.data()] &&
           number_of_[*source] != kGone && number_of_[*target] != kGone;
  }

  absl::Status MarkRemovedEdges() {
    const IdList& ids = edits_.removed_edges.nodes;
    const auto nodes = base_.Find(Strings(ids));
    for (const EdgeBatch& batch : edits_.removed_edges.batches) {
      for (size_t i = 0; i < batch.sources.size(); ++i) {
        const NodeId from = batch.sources[i];
        const NodeId to = batch.targets[i];
        const bool forward = MarkRemoved(nodes[from], nodes[to]);
        const bool backward = batch.undirected && MarkRemoved(nodes[to], nodes[from]);
        if (forward || backward || (from == to && nodes[from]))
          continue;  // a self-loop was never kept
        RETURN_IF_ERROR(
            Missing(fmt::format("the edge from {} to {}", Quoted(ids[from]), Quoted(ids[to]))));
      }
    }
    return absl::OkStatus();
  }

  absl::Status KeepNodes() {
    size_t index = 0;
    for (const std::optional<NodeId> node : base_.Find(edits_.removed_nodes)) {
      const std::string& id = edits_.removed_nodes[index++];
      if (!node) RETURN_IF_ERROR(Missing("node " + Quoted(id)));
      if (node) number_of_[*node] = kGone;
    }
    for (NodeId node = 0; node < base_.node_count(); ++node) {
      if (number_of_[node] == kGone) {
        ++nodes_removed_;
        continue;
      }
      number_of_[node] = node_count_++;
      RETURN_IF_ERROR(builder_.AddNode(base_.id(node)));
    }
    return absl::OkStatus();
  }

  absl::Status KeepEdges(const StopCheck& stop) {
    EdgeBatch batch;
    for (NodeId node = 0; node < base_.node_count(); ++node) {
      const EdgeId first = base_.first_edge(node);
      for (EdgeId edge = first; edge < base_.first_edge(node + 1) && number_of_[node] != kGone;
           ++edge) {
        const NodeId source = base_.source(edge);
        if (removed_edge_[edge] || number_of_[source] == kGone) continue;
        batch.sources.push_back(number_of_[source]);
        batch.targets.push_back(number_of_[node]);
        if (base_.probabilities().per_edge()) batch.values.push_back(base_.arrays().values[edge]);
        ++kept_edges_;
        kept_parallel_ += static_cast<uint64_t>(edge > first && base_.source(edge - 1) == source);
        if (batch.sources.size() < kBatchEdges) continue;
        RETURN_IF_ERROR(CheckStop(stop));
        RETURN_IF_ERROR(builder_.AddEdges(std::exchange(batch, {})));
      }
    }
    return builder_.AddEdges(std::move(batch));
  }

  // An undirected edge is mirrored unless the update itself lists its reverse. Leaving that to the
  // builder would count the base's edges as listed, and make one direction stronger than the other.
  absl::Status AddNodesAndEdges() {
    const IdList& ids = edits_.added.nodes;
    std::vector<NodeId> numbers;
    const auto in_base = base_.Find(Strings(ids));
    absl::flat_hash_set<std::pair<NodeId, NodeId>> defaulted;
    for (const std::optional<NodeId> node : in_base) {
      const bool exists = node && number_of_[*node] != kGone;
      if (!exists) {
        new_nodes_.push_back(ids[numbers.size()]);
        RETURN_IF_ERROR(builder_.AddNode(new_nodes_.back()));
      }
      numbers.push_back(exists ? number_of_[*node] : node_count_++);
    }
    absl::flat_hash_set<std::pair<NodeId, NodeId>> listed;
    for (const EdgeBatch& batch : edits_.added.batches) {
      for (size_t i = 0; i < batch.sources.size(); ++i)
        listed.emplace(numbers[batch.sources[i]], numbers[batch.targets[i]]);
    }
    for (const EdgeBatch& batch : edits_.added.batches) {
      EdgeBatch directed;
      for (size_t i = 0; i < batch.sources.size(); ++i) {
        std::pair ends(numbers[batch.sources[i]], numbers[batch.targets[i]]);
        const bool mirror = batch.undirected && !listed.contains({ends.second, ends.first});
        const bool defaults = edits_.default_value && batch.values.empty();
        std::pair old(in_base[batch.sources[i]], in_base[batch.targets[i]]);
        for (int copy = 0; copy < (mirror ? 2 : 1);
             ++copy, std::swap(ends.first, ends.second), std::swap(old.first, old.second)) {
          if (defaults && (Keeps(old.first, old.second) || !defaulted.insert(ends).second)) {
            passed_over_ += static_cast<uint64_t>(copy == 0);
            continue;
          }
          mirrored_ += copy;
          directed.sources.push_back(ends.first);
          directed.targets.push_back(ends.second);
          if (defaults) directed.values.push_back(edits_.default_value.value_or(0));
          if (!batch.values.empty()) directed.values.push_back(batch.values[i]);
        }
      }
      RETURN_IF_ERROR(builder_.AddEdges(std::move(directed)));
    }
    return absl::OkStatus();
  }

  absl::Status SetWeights() {
    absl::flat_hash_set<std::string_view, std::hash<std::string_view>> changed;
    for (const auto& [id, weight] : edits_.weights) {
      changed.insert(std::string_view(id));
      RETURN_IF_ERROR(builder_.SetWeight(id, weight));
    }
    for (NodeId node = 0; node < base_.node_count(); ++node) {
      if (number_of_[node] == kGone || base_.weight(node) == 1 || changed.contains(base_.id(node)))
        continue;
      RETURN_IF_ERROR(builder_.SetWeight(base_.id(node), base_.weight(node)));
    }
    return absl::OkStatus();
  }

  absl::Status SetCandidates() {
    const CandidateChange change = edits_.candidate_change;
    const bool everyone = change == CandidateChange::kAll ||
                          (change == CandidateChange::kAmend && !base_.has_candidate_list());
    if (everyone && !edits_.added_candidates.empty()) {
      return InvalidArgument(
          "adding candidates has no effect, as all nodes are candidates; replace the candidates "
          "instead");
    }
    if (everyone && edits_.removed_candidates.empty()) return absl::OkStatus();
    if (change == CandidateChange::kReplace && !edits_.removed_candidates.empty()) {
      return InvalidArgument(
          "removing candidates has no effect when they are replaced; leave it out");
    }
    builder_.RestrictCandidates();
    std::vector<bool> dropped(base_.node_count(), change == CandidateChange::kReplace);
    size_t index = 0;
    for (const std::optional<NodeId> node : base_.Find(edits_.removed_candidates)) {
      const std::string& id = edits_.removed_candidates[index++];
      if (!node || !(everyone || base_.is_candidate(*node)))
        RETURN_IF_ERROR(Missing("candidate " + Quoted(id)));
      if (node) dropped[*node] = true;
    }
    for (NodeId node = 0; node < base_.node_count(); ++node) {
      if (number_of_[node] == kGone || dropped[node] || !(everyone || base_.is_candidate(node)))
        continue;
      RETURN_IF_ERROR(builder_.AddCandidate(base_.id(node)));
    }
    for (const std::string_view id :
         std::span(new_nodes_).first(everyone ? new_nodes_.size() : 0)) {
      RETURN_IF_ERROR(builder_.AddCandidate(id));
    }
    for (const std::string& id : edits_.added_candidates)
      RETURN_IF_ERROR(builder_.AddCandidate(id));
    return absl::OkStatus();
  }

  const Graph& base_;
  const GraphEdits& edits_;
  GraphBuilder builder_;
  std::vector<NodeId> number_of_;  // in the builder, of each node of the base
  std::vector<bool> removed_edge_;
  std::vector<std::string_view> new_nodes_;
  NodeId node_count_ = 0;
  uint64_t kept_edges_ = 0;
  uint64_t kept_parallel_ = 0;
  uint64_t mirrored_ = 0;
  uint64_t passed_over_ = 0;  // added edges that were there already
  uint64_t nodes_removed_ = 0;
  uint64_t missing_ = 0;
};

}  // namespace

absl::StatusOr<EditedGraph> Edit(const Graph& base, const GraphEdits& edits, MemoryBudget& budget,
                                 const StopCheck& stop) {
  Reservation scratch(budget);
  RETURN_IF_ERROR(
      scratch.Grow(uint64_t{base.node_count()} * 5 + base.edge_count() / 8, "updating the graph"));
  return Editor(base, edits, budget).Run(stop);
}

}  // namespace trueseed
