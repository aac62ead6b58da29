#include "server/graph/id_list.h"

#include <oneapi/tbb/parallel_sort.h>

#include <algorithm>

#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {

absl::Status IdList::Validate(std::string_view id) {
  if (id.empty()) return InvalidArgument("a node id is empty; give every node an id");
  if (id.size() > kMaxIdBytes) {
    return InvalidArgument("node id {} has {} bytes; the limit is {}", Quoted(id), id.size(),
                           kMaxIdBytes);
  }
  if (id.find('\0') != std::string_view::npos)
    return InvalidArgument("node id {} has a NUL; ids are text", Quoted(id));
  if (!IsUtf8(id)) return InvalidArgument("node id {} is not UTF-8; convert it", Quoted(id));
  return absl::OkStatus();
}

void IdList::Add(std::string_view id) {
  bytes_ += id;
  offsets_.push_back(bytes_.size());
}

absl::Status IdList::Sort() {
  // The length and the first bytes decide most comparisons without a look at the text.
  struct Keyed {
    uint64_t prefix;
    uint32_t length;
    NodeId index;
  };
  PageArray<Keyed> keyed(size());
  for (NodeId index = 0; index < size(); ++index) {
    const std::string_view id = (*this)[index];
    uint64_t prefix = 0;
    for (const char byte : id.substr(0, 8)) prefix = prefix << 8 | static_cast<uint8_t>(byte);
    keyed[index] = {prefix, static_cast<uint32_t>(id.size()), index};
  }
  const auto less = [this](const Keyed& a, const Keyed& b) {
    if (a.length != b.length) return a.length < b.length;
    return a.prefix != b.prefix ? a.prefix < b.prefix : (*this)[a.index] < (*this)[b.index];
  };
  tbb::parallel_sort(keyed.begin(), keyed.end(), less);
  sorted_.resize(size());
  for (NodeId rank = 0; rank < size(); ++rank) {
    if (rank > 0 && !less(keyed[rank - 1], keyed[rank])) {
      return InvalidArgument("node_ids: {} is declared twice; declare each node once",
                             Quoted((*this)[keyed[rank].index]));
    }
    sorted_[rank] = keyed[rank].index;
  }
  return absl::OkStatus();
}

std::optional<NodeId> IdList::Find(std::string_view id) const {
  const auto found = std::ranges::partition_point(
      sorted_, [&](NodeId index) { return IdLess((*this)[index], id); });
  if (found == sorted_.end() || (*this)[*found] != id) return std::nullopt;
  return *found;
}

}  // namespace trueseed
