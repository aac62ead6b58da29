// Shortens huge ranked walks under the wave rule, without changing who wins any root.
//
// Such a walk ends at a ladder's first seed, and of the rest only those matter that are placed
// before all that it has met. Most of its work is on the last level. So as soon as it queues a
// follower of the first seed, it looks whether that edge is live. If so its end is certain, and it
// passes over each queued node that follows no better seed than it has met.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "server/sampling/sampler.h"

namespace trueseed {

// Immutable, and shared by all threads. Costs 4 bytes a node, and a pass over the edges.
class SeedLookahead {
 public:
  static constexpr uint16_t kNone = UINT16_MAX;

  struct Node {
    uint16_t place;     // on the ladder
    uint16_t followed;  // the least place of an in-neighbour
  };

  // Null unless the rule is wave, with no hop limit, and every seed takes effect.
  static absl::StatusOr<std::unique_ptr<const SeedLookahead>> Create(const Sampler& sampler,
                                                                     std::span<const SeedId> ladder,
                                                                     MemoryBudget& budget);

  Node operator[](NodeId node) const { return nodes_[node]; }

 private:
  explicit SeedLookahead(MemoryBudget& budget) : memory_(budget) {}

  Reservation memory_;
  PageArray<Node> nodes_;
};

}  // namespace trueseed
