#include "server/graph/graph_builder.h"

#include <algorithm>
#include <cmath>

#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr std::string_view kPurpose = "building the graph";
constexpr size_t kWorkingBytesPerNode = 72;  // offsets, degrees, orders and attributes
constexpr size_t kBytesPerBatch = 256;
constexpr double kMaxWeight = 1e30;  // keeps every sum and square finite

}  // namespace

absl::Status ValidateProbabilities(const Probabilities& probabilities) {
  if (probabilities.rule != ProbabilityRule::kConstant) {
    if (probabilities.constant == 0) return absl::OkStatus();
    return InvalidArgument(
        "probability.constant has no effect unless the rule is CONSTANT; leave it out");
  }
  if (probabilities.constant > 0 && probabilities.constant <= 1) return absl::OkStatus();
  return InvalidArgument("probability is {}; give a number above 0 and at most 1",
                         probabilities.constant);
}

absl::Status ValidateEdges(const EdgeBatch& batch, const IdList& nodes, Probabilities rule) {
  const size_t count = batch.sources.size();
  if (batch.targets.size() != count) {
    return InvalidArgument("a chunk has {} sources and {} targets; give one of each for an edge",
                           count, batch.targets.size());
  }
  if (rule.per_edge() && batch.values.size() != count) {
    return InvalidArgument("a chunk has {} edges and {} values; this rule needs one for each edge",
                           count, batch.values.size());
  }
  if (!rule.per_edge() && !batch.values.empty()) {
    return InvalidArgument(
        "values have no effect unless the probability rule is COLUMN or STRENGTH");
  }
  NodeId largest = 0;
  for (size_t i = 0; i < count; ++i)
    largest = std::max({largest, batch.sources[i], batch.targets[i]});
  if (count != 0 && largest >= nodes.size()) {
    return InvalidArgument("an edge names node number {}, but node_ids has declared only {} so far",
                           largest, nodes.size());
  }
  const bool column = rule.rule == ProbabilityRule::kColumn;
  for (size_t i = 0; i < batch.values.size(); ++i) {
    const float value = batch.values[i];
    if (std::isfinite(value) && value >= 0 && (!column || value <= 1)) continue;
    return InvalidArgument("values: the edge from {} to {} has {}; give {}",
                           Quoted(nodes[batch.sources[i]]), Quoted(nodes[batch.targets[i]]), value,
                           column ? "a probability from 0 to 1" : "a finite strength of 0 or more");
  }
  return absl::OkStatus();
}

absl::Status GraphBuilder::ReserveForId(std::string_view id) {
  RETURN_IF_ERROR(IdList::Validate(id));
  return memory_.Grow(3 * id.size() + IdList::kOverheadPerId + kWorkingBytesPerNode, kPurpose);
}

absl::Status GraphBuilder::AddNode(std::string_view id) {
  if (ids_.size() == kMaxNodes)
    return ResourceExhausted("a graph holds {} nodes at most", kMaxNodes);
  RETURN_IF_ERROR(ReserveForId(id));
  ids_.Add(id);
  return absl::OkStatus();
}

absl::Status GraphBuilder::AddEdges(EdgeBatch batch) {
  RETURN_IF_ERROR(ValidateEdges(batch, ids_, probabilities_));
  if (batch.sources.empty()) return absl::OkStatus();
  const uint64_t directed = batch.sources.size() * (batch.undirected ? 2 : 1);
  edge_count_ += directed;
  if (edge_count_ > kMaxEdges)
    return ResourceExhausted("a graph holds {} edges at most", kMaxEdges);
  // The batch lives beside the rows by source, and those beside the rows by target.
  const uint64_t row_bytes = directed * (probabilities_.per_edge() ? 8 : 4);
  const uint64_t batch_bytes = batch.sources.size() * (probabilities_.per_edge() ? 12 : 8);
  RETURN_IF_ERROR(
      memory_.Grow(row_bytes + std::max(row_bytes, batch_bytes) + kBytesPerBatch, kPurpose));
  batches_.push_back(std::move(batch));
  return absl::OkStatus();
}

absl::Status GraphBuilder::SetWeight(std::string_view id, double weight) {
  if (std::isnan(weight) || weight < 0 || weight > kMaxWeight) {
    return InvalidArgument("weights: node {} has {}; give a number from 0 to {}", Quoted(id),
                           weight, kMaxWeight);
  }
  RETURN_IF_ERROR(ReserveForId(id));
  weighted_ids_.Add(id);
  weights_.push_back(weight + 0.0);  // -0 becomes 0
  return absl::OkStatus();
}

absl::Status GraphBuilder::AddCandidate(std::string_view id) {
  RETURN_IF_ERROR(ReserveForId(id));
  candidate_ids_.Add(id);
  restricted_ = true;
  return absl::OkStatus();
}

absl::StatusOr<PageArray<double>> GraphBuilder::Weights(std::span<const NodeId> node_of) const {
  if (weights_.empty()) return PageArray<double>();
  PageArray<double> weights(ids_.size());
  std::ranges::fill(weights, 1.0);
  std::vector<bool> given(ids_.size());
  for (NodeId i = 0; i < weighted_ids_.size(); ++i) {
    const std::string_view id = weighted_ids_[i];
    const auto index = ids_.Find(id);
    if (!index) {
      return InvalidArgument("weights: node {} is not in the graph; correct or remove it",
                             Quoted(id));
    }
    double& weight = weights[node_of[*index]];
    if (given[*index] && weight != weights_[i]) {
      return InvalidArgument("weights: node {} has both {} and {}; keep one", Quoted(id), weight,
                             weights_[i]);
    }
    given[*index] = true;
    weight = weights_[i];
  }
  const auto all = [&](double value) {
    return std::ranges::all_of(weights, [value](double weight) { return weight == value; });
  };
  if (all(0)) return InvalidArgument("weights: all are zero; give some node a positive weight");
  return all(1) ? PageArray<double>() : std::move(weights);
}

absl::StatusOr<PageArray<uint8_t>> GraphBuilder::Candidates(std::span<const NodeId> node_of) const {
  if (!restricted_) return PageArray<uint8_t>();
  if (candidate_ids_.size() == 0) {
    return InvalidArgument("candidates: the list is empty; name at least one node");
  }
  PageArray<uint8_t> candidates(ids_.size());
  for (NodeId i = 0; i < candidate_ids_.size(); ++i) {
    const auto index = ids_.Find(candidate_ids_[i]);
    if (!index) {
      return InvalidArgument("candidates: node {} is not in the graph; correct or remove it",
                             Quoted(candidate_ids_[i]));
    }
    candidates[node_of[*index]] = 1;
  }
  return candidates;
}

absl::StatusOr<BuiltGraph> GraphBuilder::Build(const StopCheck& stop) && {
  RETURN_IF_ERROR(ids_.Sort());
  ASSIGN_OR_RETURN(EdgeRows rows,
                   BuildEdgeRows(std::move(batches_), ids_.sorted(), probabilities_, stop));
  if (rows.sources.empty()) {
    return InvalidArgument("the graph is empty; it needs an edge between two different nodes");
  }
  Graph::Arrays arrays;
  arrays.id_offsets = PageArray<uint64_t>(ids_.size() + 1);
  arrays.id_bytes = PageArray<char>(ids_.id_bytes());
  std::vector<NodeId> node_of(ids_.size());
  for (NodeId node = 0; node < ids_.size(); ++node) {
    const std::string_view id = ids_[rows.arrival_of[node]];
    std::ranges::copy(id, arrays.id_bytes.data() + arrays.id_offsets[node]);
    arrays.id_offsets[node + 1] = arrays.id_offsets[node] + id.size();
    node_of[rows.arrival_of[node]] = node;
  }
  ASSIGN_OR_RETURN(arrays.weights, Weights(node_of));
  ASSIGN_OR_RETURN(arrays.candidates, Candidates(node_of));
  arrays.row_offsets = std::move(rows.offsets);
  arrays.sources = std::move(rows.sources);
  arrays.values = std::move(rows.values);
  memory_.Release(memory_.bytes() - arrays.bytes());
  return BuiltGraph{Graph(probabilities_, std::move(arrays), std::move(memory_)), rows.summary};
}

}  // namespace trueseed
