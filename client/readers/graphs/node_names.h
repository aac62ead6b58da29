#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>
#include <string>
#include <string_view>

#include "client/readers/graphs/edge_stream.h"

namespace trueseed {

// For formats whose nodes have a key, which edges use, and a label, which people know. Decides at
// the first edge which of the two becomes the id.
class NodeNames {
 public:
  // Unless the options say otherwise, `prefer_labels` uses them if every node has one of its own.
  NodeNames(EdgeStream& edges, bool prefer_labels);

  absl::Status Declare(const std::string& key, const std::string& label);

  // `expected` is the number of nodes, if the file states it. The first call of this or IdOf()
  // decides.
  absl::Status Settle(uint64_t expected = 0);

  // The view lasts as long as `key` does, and until the next Declare().
  absl::StatusOr<std::string_view> IdOf(std::string_view key);

  bool uses_labels() const { return use_labels_.value_or(false); }

 private:
  EdgeStream& edges_;
  std::optional<bool> use_labels_;
  bool settled_ = false;
  bool noted_labels_ = false;
  absl::flat_hash_map<std::string, std::string> labels_;
};

}  // namespace trueseed
