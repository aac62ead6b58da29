#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/memory_budget.h"
#include "server/base/page_array.h"

namespace trueseed {

static_assert(std::endian::native == std::endian::little, "graphs are stored little-endian");

using NodeId = uint32_t;
using EdgeId = uint64_t;

// Where an edge's probability comes from. The numbers are those of the API and enter the digest.
enum class ProbabilityRule : uint8_t {
  kWeightedCascade = 1,  // 1 / in-degree of the target
  kConstant = 2,
  kColumn = 3,    // the edge's value
  kStrength = 4,  // the edge's value / the sum of values into the target
};

struct Probabilities {
  ProbabilityRule rule = ProbabilityRule::kWeightedCascade;
  double constant = 0;

  bool per_edge() const {
    return rule == ProbabilityRule::kColumn || rule == ProbabilityRule::kStrength;
  }
};

// An immutable directed graph as compressed rows of in-edges.
//
// The layout is canonical: nodes are numbered by falling out-degree and then by id, and each row is
// sorted. The order of the input therefore never shows in a plan, and the nodes that samples visit
// most lie together in the cache.
class Graph {
 public:
  struct Arrays {
    PageArray<uint64_t> id_offsets;  // nodes + 1
    PageArray<char> id_bytes;
    PageArray<EdgeId> row_offsets;  // nodes + 1
    PageArray<NodeId> sources;      // edges
    PageArray<float> values;        // edges, or empty where probabilities are derived
    PageArray<double> weights;      // nodes, or empty if all are 1
    PageArray<uint8_t> candidates;  // nodes, or empty if there is no list of candidates

    uint64_t bytes() const;
  };

  // The arrays as bytes, in the order above: the form in which a graph is stored and broadcast.
  static constexpr size_t kSections = 7;
  using SectionSizes = std::array<uint64_t, kSections>;
  using SectionFiller = std::function<absl::Status(size_t section, std::span<std::byte> bytes)>;

  // `memory` accounts for `arrays`.
  Graph(Probabilities probabilities, Arrays arrays, Reservation memory);

  // Restores what sections() gave. The bytes are trusted, so `fill` must check their integrity.
  static absl::StatusOr<Graph> FromSections(Probabilities probabilities, const SectionSizes& sizes,
                                            const SectionFiller& fill, MemoryBudget& budget);
  std::array<std::span<const std::byte>, kSections> sections() const;

  // A copy under kColumn, whose values `fill` writes. Those of parallel edges must not fall.
  absl::StatusOr<Graph> WithProbabilities(const std::function<absl::Status(std::span<float>)>& fill,
                                          MemoryBudget& budget) const;

  // SHA-256 of the content, in hexadecimal. Reads the whole graph.
  std::string Digest() const;

  const Probabilities& probabilities() const { return probabilities_; }
  const Arrays& arrays() const { return arrays_; }
  NodeId node_count() const { return static_cast<NodeId>(arrays_.row_offsets.size() - 1); }
  EdgeId edge_count() const { return arrays_.sources.size(); }
  NodeId candidate_count() const { return candidate_count_; }
  double total_weight() const { return total_weight_; }
  NodeId widest_row() const { return widest_row_; }  // a node of the largest in-degree
  std::span<const uint64_t> distinct_in_degrees() const { return distinct_in_degrees_; }
  uint64_t bytes() const { return memory_.bytes(); }

  std::string_view id(NodeId node) const {
    const uint64_t begin = arrays_.id_offsets[node];
    return {arrays_.id_bytes.data() + begin, arrays_.id_offsets[node + 1] - begin};
  }
  EdgeId first_edge(NodeId target) const { return arrays_.row_offsets[target]; }
  uint64_t in_degree(NodeId target) const { return first_edge(target + 1) - first_edge(target); }
  NodeId source(EdgeId edge) const { return arrays_.sources[edge]; }
  double weight(NodeId node) const { return arrays_.weights.empty() ? 1 : arrays_.weights[node]; }
  bool has_candidate_list() const { return !arrays_.candidates.empty(); }
  bool is_candidate(NodeId node) const {
    return !has_candidate_list() || arrays_.candidates[node] != 0;
  }

  // Replaces `row` by the probabilities of the edges into `target`.
  void RowProbabilities(NodeId target, std::vector<double>& row) const;

  // The node of each id, if any. One pass over all nodes, as the graph keeps no index of ids.
  std::vector<std::optional<NodeId>> Find(std::span<const std::string> ids) const;

 private:
  Probabilities probabilities_;
  Reservation memory_;
  Arrays arrays_;
  NodeId candidate_count_;
  double total_weight_;
  NodeId widest_row_ = 0;
  std::vector<uint64_t> distinct_in_degrees_;
};

}  // namespace trueseed
