// Draws worlds. A search for components is slow, so it is spared the core: two sweeps from a pivot
// mark what is upstream and downstream of it. Only a world whose pivot turns out to lie outside the
// giant is searched whole, for its largest component.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <vector>

#include "server/sampling/strong_components.h"
#include "server/sampling/world.h"

namespace trueseed {

// The largest component of one world, or any that is very large, as a guide to the other worlds.
struct Giant {
  NodeId pivot = 0;   // a well-connected member
  uint32_t size = 0;  // in nodes
  double volume = 0;  // the nodes that it and those upstream add to the mean sample
  uint64_t work = 0;  // the world's nodes and live edges
};

// What some worlds say of a node, in one word that can be summed.
struct WorldTally {
  static constexpr double kUnits = 0x1p36;  // in the whole graph's weight
  static constexpr int kCoreShift = 50;
  static constexpr uint32_t kMostWorlds = 1 << 13;

  // The worlds in which it reaches the core.
  static uint64_t Cores(uint64_t word) { return word >> kCoreShift; }
  // At least the sum of what it reaches otherwise.
  static double LocalBound(uint64_t word) {
    return static_cast<double>(word & ((uint64_t{1} << kCoreShift) - 1)) / kUnits;
  }
};

// One thread's means to draw worlds. The model must have no hop limit. A world has the live edges
// of the sample of the same key.
class WorldBuilder {
 public:
  static constexpr uint64_t kMostWork = 1U << 30;  // larger worlds would overflow the indexes

  // Both arguments must outlive it and its worlds.
  WorldBuilder(const Sampler& sampler, MemoryBudget& budget)
      : sampler_(sampler), budget_(budget), memory_(budget) {}

  // Its size is 0 if the world is too large to keep.
  absl::StatusOr<Giant> Survey(uint64_t key);

  // Adds the world's WorldTally to each node's word of `tally`.
  absl::StatusOr<WholeWorld> Draw(uint64_t key, const Giant& giant, std::span<uint64_t> tally);

 private:
  // Raises what is `held` for one purpose to `bytes`.
  absl::Status Hold(uint64_t& held, uint64_t bytes);
  absl::Status DrawArcs(uint64_t key);
  absl::Status FindComponents(uint32_t nodes, std::span<const LiveArc> arcs);
  NodeId BestPivot(absl::FunctionRef<bool(NodeId)> is_eligible) const;
  uint32_t SweepFrom(NodeId pivot);
  absl::StatusOr<uint32_t> SearchWhole();
  void MarkNodes(WholeWorld& world, std::span<uint64_t> tally);
  absl::Status Condense(WholeWorld& world, std::span<uint64_t> tally);
  std::span<const LiveArc> arcs() const { return {arcs_.data(), arc_count_}; }

  const Sampler& sampler_;
  MemoryBudget& budget_;
  Reservation memory_;
  uint64_t held_for_arcs_ = 0;
  uint64_t held_for_search_ = 0;
  std::vector<LiveArc> arcs_;  // the live edges, and spare room
  size_t arc_count_ = 0;
  std::vector<LiveArc> rest_;  // those that the world keeps, and spare room
  size_t rest_count_ = 0;
  std::vector<uint8_t> upstream_;  // by node, padded to whole blocks
  std::vector<uint8_t> downstream_;
  std::vector<NodeId> linked_;
  std::vector<float> bounds_;      // by component
  std::vector<uint32_t> parents_;  // by component: the last that listed it as a child
  StrongComponents components_;
  LiveEdges::Scratch scratch_;
};

}  // namespace trueseed
