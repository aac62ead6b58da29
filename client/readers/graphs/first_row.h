#pragma once

#include "client/readers/graphs/edge_stream.h"
#include "client/readers/tables/table.h"

namespace trueseed {

// The first row of an edge list with no evident header. It may be an edge, the counts of nodes and
// edges, or a header in unknown words, and only the whole file can tell.
class FirstRow {
 public:
  // Absent if the table's current row, its first, is surely an edge.
  static std::optional<FirstRow> Hold(const TextTable& table, EdgeStream& edges);

  bool surely_counts() const { return surely_counts_; }

  // What the row says if it is an edge.
  void SetEdge(std::optional<double> value, std::optional<bool> undirected) {
    value_ = value;
    undirected_ = undirected;
  }

  // Is told of each later row.
  void See(std::string_view source, std::string_view target);

  // Adds it as an edge, or notes what else it is.
  absl::Status Settle();

 private:
  explicit FirstRow(EdgeStream& edges) : edges_(&edges) {}

  absl::StatusOr<bool> IsCounts();
  bool IsHeader();

  EdgeStream* edges_;
  std::string place_;
  std::string source_;
  std::string target_;
  std::array<uint64_t, 2> stated_{};  // the two as numbers
  std::optional<double> value_;
  std::optional<bool> undirected_;
  std::optional<uint64_t> matrix_entries_;  // if it could be Matrix Market's `size size entries`
  bool may_be_counts_ = false;
  bool surely_counts_ = false;
  bool may_be_header_ = false;
  bool stands_out_ = false;
  bool numeric_ids_ = true;
  uint64_t largest_id_ = 0;
  uint64_t rows_ = 0;
};

}  // namespace trueseed
