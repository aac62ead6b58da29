// Ends huge walks sooner. A plain walk meets a stop user when it draws the in-edges of one of that
// user's followers, and by then it has queued many times more nodes than it has drawn for.
//
// Under a cascade edges are independent. So all those from the stop users to a node can be settled
// by one coin as soon as the node is reached, if draws that fall on them are then ignored. A sample
// differs from the plain walk's of the same number, but has the same law.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "server/sampling/sampler.h"

namespace trueseed {

// Immutable, and shared by all threads. Costs 4 bytes a node.
class StopCoins {
 public:
  // Null without `stops`, or unless the model is a cascade with no hop limit in which every seed
  // takes effect.
  static absl::StatusOr<std::unique_ptr<StopCoins>> Create(const Sampler& sampler,
                                                           std::span<const SeedId> stops,
                                                           MemoryBudget& budget);

  bool IsStop(NodeId node) const { return cuts_[node] == kStop; }

  // Whether `node` is a stop user, or has a live edge from one.
  bool Toss(uint64_t sample_key, NodeId node) const {
    return PurposeKey(sample_key, Purpose::kStopCoin, node) >> 33 < cuts_[node];
  }

 private:
  static constexpr uint32_t kStop = UINT32_MAX;

  explicit StopCoins(MemoryBudget& budget) : memory_(budget) {}

  Reservation memory_;
  PageArray<uint32_t> cuts_;  // each coin's chance in units of 2^-31, or kStop
};

}  // namespace trueseed
