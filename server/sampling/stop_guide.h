// Ends huge walks sooner, where their order does not matter. A breadth-first walk may cross most of
// a giant component before it meets a stop user. Two things cut that short:
//
// - It goes on from the node that is nearest to the stop users, by a rough measure.
// - Under a cascade edges are independent. So all those from the stop users to a node can be
//   settled by one coin as soon as the node is reached, if draws that fall on them are then
//   ignored. A sample differs from the plain walk's of the same number, but has the same law.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "server/sampling/sampler.h"

namespace trueseed {

// Immutable, and shared by all threads. Costs 8 bytes a node.
class StopGuide {
 public:
  // Null without `stops`, or unless the model is a cascade with no hop limit in which every seed
  // takes effect.
  static absl::StatusOr<std::shared_ptr<const StopGuide>> Create(const Sampler& sampler,
                                                                 std::span<const SeedId> stops,
                                                                 MemoryBudget& budget);

  const std::vector<SeedId>& stops() const { return stops_; }
  bool IsStop(NodeId node) const { return nodes_[node].cut == kStop; }

  // Whether `node` is a stop user, or has a live edge from one.
  bool Toss(uint64_t sample_key, NodeId node) const {
    return PurposeKey(sample_key, Purpose::kStopCoin, node) >> 33 < nodes_[node].cut;
  }

  // Below kRanks, and higher for a node that is better to go on from.
  static constexpr uint32_t kRanks = 64;
  uint32_t Rank(NodeId node) const { return nodes_[node].rank; }

 private:
  static constexpr uint32_t kStop = UINT32_MAX;

  struct Node {
    uint32_t cut;  // the coin's chance in units of 2^-31, or kStop
    uint32_t rank;
  };

  StopGuide(std::span<const SeedId> stops, MemoryBudget& budget)
      : stops_(stops.begin(), stops.end()), memory_(budget) {}

  void RankByNearness(const Graph& graph);

  std::vector<SeedId> stops_;
  Reservation memory_;
  PageArray<Node> nodes_;
};

}  // namespace trueseed
