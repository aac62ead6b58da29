#include "server/graph/graph.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <numeric>

#include "server/base/crypto.h"

namespace trueseed {
namespace {

template <typename Arrays, typename Visit>
void ForEachSection(Arrays& arrays, Visit visit) {
  visit(0, arrays.id_offsets);
  visit(1, arrays.id_bytes);
  visit(2, arrays.row_offsets);
  visit(3, arrays.sources);
  visit(4, arrays.values);
  visit(5, arrays.weights);
  visit(6, arrays.candidates);
}

}  // namespace

uint64_t Graph::Arrays::bytes() const {
  uint64_t total = 0;
  ForEachSection(*this, [&](size_t /*section*/, const auto& array) { total += array.bytes(); });
  return total;
}

Graph::Graph(Probabilities probabilities, Arrays arrays, Reservation memory)
    : probabilities_(probabilities),
      memory_(std::move(memory)),
      arrays_(std::move(arrays)),
      candidate_count_(has_candidate_list() ? std::ranges::count(arrays_.candidates, 1)
                                            : node_count()),
      total_weight_(arrays_.weights.empty()
                        ? node_count()
                        : std::accumulate(arrays_.weights.begin(), arrays_.weights.end(), 0.0)) {
  std::vector<bool> seen;
  for (NodeId node = 0; node < node_count(); ++node) {
    const uint64_t degree = in_degree(node);
    if (degree >= seen.size()) {
      seen.resize(degree + 1);
      widest_row_ = node;
    }
    if (!seen[degree]) distinct_in_degrees_.push_back(degree);
    seen[degree] = true;
  }
}

absl::StatusOr<Graph> Graph::FromSections(Probabilities probabilities, const SectionSizes& sizes,
                                          const SectionFiller& fill, MemoryBudget& budget) {
  Reservation memory(budget);
  RETURN_IF_ERROR(
      memory.Grow(std::accumulate(sizes.begin(), sizes.end(), uint64_t{0}), "loading the graph"));
  Arrays arrays;
  absl::Status status;
  ForEachSection(arrays, [&]<typename T>(size_t section, PageArray<T>& array) {
    if (!status.ok()) return;
    array = PageArray<T>(sizes[section] / sizeof(T));
    status = fill(section, std::as_writable_bytes(array.span()));
  });
  RETURN_IF_ERROR(status);
  return Graph(probabilities, std::move(arrays), std::move(memory));
}

std::array<std::span<const std::byte>, Graph::kSections> Graph::sections() const {
  std::array<std::span<const std::byte>, kSections> sections;
  ForEachSection(arrays_, [&](size_t section, const auto& array) {
    sections[section] = std::as_bytes(array.span());
  });
  return sections;
}

absl::StatusOr<Graph> Graph::WithProbabilities(
    const std::function<absl::Status(std::span<float>)>& fill, MemoryBudget& budget) const {
  constexpr size_t kValues = 4;
  const auto own = sections();
  SectionSizes sizes;
  std::ranges::transform(own, sizes.begin(), [](auto section) { return section.size(); });
  sizes[kValues] = sizeof(float) * edge_count();
  const auto copy = [&](size_t section, std::span<std::byte> bytes) {
    if (section == kValues) return fill({reinterpret_cast<float*>(bytes.data()), edge_count()});
    std::ranges::copy(own[section], bytes.begin());
    return absl::OkStatus();
  };
  return FromSections({ProbabilityRule::kColumn}, sizes, copy, budget);
}

std::string Graph::Digest() const {
  Sha256 hash;
  hash.Number(probabilities_.rule).Number(probabilities_.constant);
  for (const auto section : sections()) hash.Field(section);
  return Hex(hash.Finish());
}

void Graph::RowProbabilities(NodeId target, std::vector<double>& row) const {
  const uint64_t degree = in_degree(target);
  if (!probabilities_.per_edge()) {
    const bool constant = probabilities_.rule == ProbabilityRule::kConstant;
    row.assign(degree, constant || degree == 0 ? probabilities_.constant
                                               : 1.0 / static_cast<double>(degree));
    return;
  }
  const auto values = arrays_.values.span().subspan(first_edge(target), degree);
  row.assign(values.begin(), values.end());
  if (probabilities_.rule != ProbabilityRule::kStrength) return;
  if (const double sum = std::accumulate(row.begin(), row.end(), 0.0); sum > 0) {
    for (double& probability : row) probability /= sum;
  }
}

std::vector<std::optional<NodeId>> Graph::Find(std::span<const std::string> ids) const {
  absl::flat_hash_map<std::string_view, std::optional<NodeId>, std::hash<std::string_view>> found;
  for (const std::string& wanted : ids) found[std::string_view(wanted)];
  for (NodeId node = 0; node < node_count() && !ids.empty(); ++node) {
    if (const auto entry = found.find(id(node)); entry != found.end()) entry->second = node;
  }
  std::vector<std::optional<NodeId>> nodes;
  nodes.reserve(ids.size());
  for (const std::string& wanted : ids) nodes.push_back(found[std::string_view(wanted)]);
  return nodes;
}

}  // namespace trueseed
