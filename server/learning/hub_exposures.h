// A hub that adopted many campaigns exposes each follower in all of them, which is far more pairs
// than the log has rows. Nearly all of those pairs are alike, so they are counted and not listed.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <span>
#include <vector>

#include "server/learning/activity.h"

namespace trueseed {

// For one thread.
class HubExposures {
 public:
  static constexpr size_t kMostHubs = 8;
  static constexpr size_t kMostRemembered = 4096;  // sets of hubs
  static constexpr size_t kBytes = kMostRemembered * (128 + (sizeof(uint32_t) << kMostHubs));

  // `activity` must outlive it.
  explicit HubExposures(const Activity& activity)
      : activity_(activity), subsets_(activity.campaign_count()) {}

  // The places among a target's `sources` of those that are cheaper to count than to list.
  std::vector<uint32_t> ChooseHubs(NodeId target, std::span<const NodeId> sources) const;

  // For each subset of the hubs, as bits, the campaigns that those and no other hubs adopted. The
  // empty subset has 0.
  std::vector<uint32_t> CountCampaigns(const std::vector<NodeId>& hubs);

 private:
  const Activity& activity_;
  std::vector<uint8_t> subsets_;  // by campaign; zero between calls
  absl::flat_hash_map<std::vector<NodeId>, std::vector<uint32_t>> counts_;
};

}  // namespace trueseed
