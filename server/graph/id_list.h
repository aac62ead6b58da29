#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/graph/graph.h"

namespace trueseed {

// Node ids in order of arrival, packed end to end.
class IdList {
 public:
  // What an id costs here beyond its bytes, counting growth and the sorted order.
  static constexpr size_t kOverheadPerId = 40;

  // INVALID_ARGUMENT unless `id` is UTF-8 of an allowed length.
  static absl::Status Validate(std::string_view id);

  void Add(std::string_view id);
  NodeId size() const { return static_cast<NodeId>(offsets_.size() - 1); }
  size_t id_bytes() const { return bytes_.size(); }
  std::string_view operator[](NodeId index) const {
    return std::string_view(bytes_).substr(offsets_[index], offsets_[index + 1] - offsets_[index]);
  }

  // Prepares sorted() and Find(). Fails if an id was added twice.
  absl::Status Sort();
  const std::vector<NodeId>& sorted() const { return sorted_; }
  std::optional<NodeId> Find(std::string_view id) const;

 private:
  std::string bytes_;
  std::vector<uint64_t> offsets_ = {0};
  std::vector<NodeId> sorted_;
};

}  // namespace trueseed
