#pragma once

#include <string>
#include <vector>

#include "client/cli/files/output_file.h"
#include "trueseed/v1/graph.pb.h"

namespace trueseed {

// Writes a download as CSV files that import to the same graph. A node with no edge becomes a
// self-loop, which an import drops while keeping the node.
class GraphExport {
 public:
  // Where an attribute's path is empty and the graph has that attribute, the file goes beside
  // `edges`.
  struct Paths {
    std::string edges;
    std::string weights;
    std::string candidates;
  };

  explicit GraphExport(Paths paths) : paths_(std::move(paths)) {}

  absl::Status Take(const v1::ExportGraphResponse& part);

  // Returns the flags that an import of the files needs.
  absl::StatusOr<std::string> Finish();

  const v1::Graph& graph() const { return graph_; }

 private:
  absl::Status StartEdges();
  absl::StatusOr<std::string> WriteAttribute(const std::string& name, std::string path,
                                             const std::string& header,
                                             const std::string& rows) const;
  std::string Preamble() const;

  Paths paths_;
  v1::Graph graph_;
  OutputFile edges_;
  bool started_ = false;
  bool guarded_ = false;
  std::vector<std::string> cells_;  // of each node
  std::vector<bool> has_edge_;
  std::string weights_;
  std::string candidates_;
};

}  // namespace trueseed
