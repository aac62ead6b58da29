// Shortens huge ranked walks under the wave rule, without changing who wins any root.
//
// Such a walk ends at a ladder's first seed, and of the rest only those matter that are placed
// before all that it has met. Most of its work is on the last level. So as soon as it queues a
// follower of the first seed, it looks whether that edge is live. If so its end is certain, and it
// passes over each queued node that follows no better seed than it has met, and queues only seeds.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "server/sampling/sampler.h"

namespace trueseed {

// Immutable, and shared by all threads. Costs about 4 bytes a node, and a pass over the edges.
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
  bool IsOnLadder(NodeId node) const { return ladder_.Contains(node); }

  // Whether `dice` make an edge from the first seed to `follower` live. There must be such an edge.
  bool HearsFirstSeed(NodeId follower, Dice dice, LiveEdges::Scratch& scratch) const;

 private:
  SeedLookahead(const Sampler& sampler, std::span<const SeedId> ladder, MemoryBudget& budget)
      : sampler_(sampler),
        first_seed_(ladder[0]),
        ladder_(sampler.graph().node_count(), ladder),
        memory_(budget) {}

  const Sampler& sampler_;
  const NodeId first_seed_;
  IdSet ladder_;
  Reservation memory_;
  PageArray<Node> nodes_;
};

}  // namespace trueseed
