#include "server/sampling/strong_components.h"

#include <algorithm>
#include <numeric>

namespace trueseed {

void StrongComponents::Find(uint32_t nodes, std::span<const LiveArc> arcs) {
  first_arcs_.assign(size_t{nodes} + 1, 0);
  for (const LiveArc arc : arcs) ++first_arcs_[arc.source];
  std::partial_sum(first_arcs_.begin(), first_arcs_.end(), first_arcs_.begin());
  targets_.resize(arcs.size());
  for (const LiveArc arc : arcs) targets_[--first_arcs_[arc.source]] = arc.target;

  // Most nodes of a sparse graph lead nowhere, and need no search.
  labels_.resize(nodes);
  members_.resize(nodes);
  uint32_t sinks = 0;
  for (uint32_t node = 0; node < nodes; ++node) {
    const auto sink = static_cast<uint32_t>(first_arcs_[node] == first_arcs_[node + 1]);
    labels_[node] = (kDone | sinks) & -sink;
    members_[sinks] = node;
    sinks += sink;
  }
  members_.resize(sinks);
  first_members_.resize(size_t{sinks} + 1);
  std::iota(first_members_.begin(), first_members_.end(), 0);
  for (uint32_t node = 0; node < nodes; ++node) {
    if (labels_[node] == 0) SearchFrom(node);
  }
}

void StrongComponents::SearchFrom(uint32_t root) {
  const auto enter = [&](uint32_t node) {
    open_.push_back(node);
    labels_[node] = static_cast<uint32_t>(open_.size());
    return Frame{node, first_arcs_[node], labels_[node]};
  };
  for (Frame at = enter(root);;) {
    if (at.next_arc < first_arcs_[at.node + 1]) {
      const uint32_t target = targets_[at.next_arc];
      if (labels_[target] == 0) {
        path_.push_back(at);
        at = enter(target);
      } else {
        labels_[at.node] = std::min(labels_[at.node], labels_[target]);
        ++at.next_arc;
      }
      continue;
    }
    if (labels_[at.node] == at.height) {
      for (; open_.size() >= at.height; open_.pop_back()) {
        labels_[open_.back()] = kDone | count();
        members_.push_back(open_.back());
      }
      first_members_.push_back(static_cast<uint32_t>(members_.size()));
    }
    if (path_.empty()) return;
    at = path_.back();
    path_.pop_back();
  }
}

}  // namespace trueseed
