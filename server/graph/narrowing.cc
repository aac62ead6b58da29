#include "server/graph/narrowing.h"

#include <absl/container/flat_hash_map.h>

namespace trueseed {

absl::Status Narrowing::Copy(bool weights) {
  const NodeId nodes = base_.node_count();
  if (weights ? !weights_.empty() : !candidates_.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(memory_.Grow(nodes * (weights ? sizeof(double) : 1), "applying an audience"));
  if (weights) {
    weights_ = PageArray<double>(nodes);
    for (NodeId node = 0; node < nodes; ++node) weights_[node] = base_.weight(node);
  } else {
    candidates_ = PageArray<uint8_t>(nodes);
    for (NodeId node = 0; node < nodes; ++node)
      candidates_[node] = base_.is_candidate(node) ? 1 : 0;
  }
  return absl::OkStatus();
}

absl::StatusOr<uint32_t> Narrowing::Apply(Role role, const Audience& audience) {
  constexpr size_t kBytesPerUser = 64;
  const bool on_weights = role <= Role::kDoNotCount;
  const bool keeps_members = role != Role::kDoNotCount && role != Role::kDoNotSeed;
  RETURN_IF_ERROR(Copy(on_weights));
  Reservation scratch(budget_);
  RETURN_IF_ERROR(scratch.Grow(kBytesPerUser * audience.size(), "applying an audience"));
  absl::flat_hash_map<std::string_view, double, std::hash<std::string_view>> members(
      audience.size());
  audience.ForEach([&](std::string_view id, double weight) { members[id] = weight; });
  uint32_t known = 0;
  for (NodeId node = 0; node < base_.node_count(); ++node) {
    const auto member = members.find(base_.id(node));
    const bool listed = member != members.end();
    known += static_cast<uint32_t>(listed);
    if (listed == keeps_members) {
      if (role == Role::kCount) weights_[node] *= member->second;
    } else if (on_weights) {
      weights_[node] = 0;
    } else {
      candidates_[node] = 0;
    }
  }
  return known;
}

Graph Narrowing::View() && {
  const Graph::Arrays& own = base_.arrays();
  return {base_.probabilities(),
          {own.id_offsets.Borrowed(), own.id_bytes.Borrowed(), own.row_offsets.Borrowed(),
           own.sources.Borrowed(), own.values.Borrowed(),
           weights_.empty() ? own.weights.Borrowed() : std::move(weights_),
           candidates_.empty() ? own.candidates.Borrowed() : std::move(candidates_)},
          std::move(memory_)};
}

}  // namespace trueseed
