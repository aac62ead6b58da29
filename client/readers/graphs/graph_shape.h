#pragma once

#include <absl/container/flat_hash_set.h>

#include <cstdint>
#include <string_view>

namespace trueseed {

// Watches edges for the mark of a social graph: someone who both influences and is influenced. It
// costs nothing once it has seen that.
class GraphShape {
 public:
  bool settled() const { return settled_; }
  void Add(std::string_view source, std::string_view target);

  // Whether there are enough edges to tell, and their two ends have no id in common.
  bool has_two_sides() const;

 private:
  bool settled_ = false;
  uint64_t edges_ = 0;
  absl::flat_hash_set<size_t> sources_;  // hashes
  absl::flat_hash_set<size_t> targets_;
};

}  // namespace trueseed
