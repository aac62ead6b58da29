// A world is one outcome of all edges. Its core is its giant strongly connected component, which
// counts as one node: whoever is upstream of it reaches all that is downstream. The rest falls into
// small pieces, and is kept as the acyclic graph of its own components (Ohsaka, Akiba, Yoshida and
// Kawarabayashi, AAAI 2014).
//
// Reach is a share of the graph's total weight. Whether an impression takes effect is not drawn,
// but carried as a chance, so that a greedy cannot pick seeds for their luck.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "server/base/memory_budget.h"
#include "server/sampling/sampler.h"

namespace trueseed {

// One world, and what the seeds so far leave of it. Not thread-safe. Costs half a byte a node, and
// about 20 for each that has a live edge outside the core's reach.
//
// If so many candidates are upstream that a ladder will surely reach the core, what is downstream
// counts only as a whole: a seed gains none of it by itself.
class WholeWorld {
 public:
  bool ReachesCore(NodeId user) const { return Has(&Block::upstream, user); }
  double core_reach() const { return core_reach_; }

  void ForgetSeeds() {
    core_miss_ = 1;
    for (Component& component : components_) component.miss = 1;
  }
  uint64_t bytes() const { return memory_.bytes(); }

 private:
  friend class WorldBuilder;
  friend class WorldSearch;

  static constexpr size_t kSpareChildren = 4;  // may be read past the last

  // A bit for each of 64 nodes.
  struct Block {
    uint64_t upstream;    // of the core, or in it
    uint64_t downstream;  // likewise
    uint64_t linked;      // has a component
    uint32_t linked_before;
  };
  struct Component {
    uint32_t first_child;
    float weight;
    float miss;  // the chance that no seed reaches it; negative while a search has it queued
  };

  bool Has(uint64_t Block::* bits, NodeId node) const {
    return (blocks_[node / 64].*bits >> (node % 64) & 1) != 0;
  }
  uint32_t LinkedBefore(NodeId node) const {
    const Block& block = blocks_[node / 64];
    return block.linked_before + std::popcount(block.linked & ((uint64_t{1} << (node % 64)) - 1));
  }

  Reservation memory_;
  std::vector<Block> blocks_;
  std::vector<uint32_t> component_of_;  // for each linked node
  std::vector<Component> components_;   // and one more, to end the last one's children
  std::vector<uint32_t> children_;
  bool keeps_downstream_ = false;
  std::vector<bool> is_downstream_;  // by component, if it keeps them
  double core_reach_ = 0;
  double core_miss_ = 1;  // the chance that no seed so far takes effect upstream of the core
};

}  // namespace trueseed
