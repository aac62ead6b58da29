#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "trueseed/v1/graph.pb.h"

namespace trueseed {

struct Edge {
  std::string_view source;  // can influence the target
  std::string_view target;
  std::optional<float> value;  // on all edges under RULE_COLUMN and RULE_STRENGTH, and else on none
  bool undirected = false;
};

// Turns nodes and edges, given by id, into the chunks of an upload. Its memory follows the nodes,
// not the edges. After an error it must be dropped. Not thread-safe.
class GraphWriter {
 public:
  // Sends a chunk, and may take its content.
  using Emit = std::function<absl::Status(v1::GraphChunk&)>;

  explicit GraphWriter(Emit emit);
  ~GraphWriter();

  // Adds the edge's nodes too, if they are new.
  absl::Status AddEdge(const Edge& edge);
  absl::Status AddNode(std::string_view id);
  bool HasNode(std::string_view id);

  absl::Status SetWeight(std::string_view id, double weight);
  absl::Status AddCandidate(std::string_view id);

  // Emits what is still held.
  absl::Status Flush();

  // What has been emitted.
  const v1::UploadEnd& totals() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace trueseed
