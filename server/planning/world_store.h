#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "server/planning/resolution.h"
#include "server/planning/shards.h"
#include "server/sampling/world_builder.h"
#include "server/sampling/world_search.h"

namespace trueseed {

// Whole worlds over all hosts, as a source of gains for a greedy. What one world says of different
// users is not independent, so worlds may choose a ladder but never judge it. Gains are means over
// the worlds, as shares of the graph's total weight, and are the same on any number of hosts.
class WorldStore {
 public:
  // Whether the model has worlds, and the probabilities allow them a giant component.
  static bool Suits(const Sampler& sampler);

  // Looks at a world, or a few if they are small, and keeps none. `shards` must outlive the result.
  static absl::StatusOr<std::unique_ptr<WorldStore>> Create(Shards& shards, uint64_t stream_key);

  WorldStore(Shards& shards, uint64_t stream_key, const Giant& giant)
      : shards_(shards),
        stream_key_(stream_key),
        giant_(giant),
        memory_(shards.execution().memory),
        searches_(shards.size(), WorldSearch(shards.sampler())) {}

  // Draws until there are `count`, which is WorldTally::kMostWorlds at most.
  absl::Status GrowTo(uint32_t count);

  Shards& shards() const { return shards_; }
  const Giant& giant() const { return giant_; }
  uint32_t size() const { return static_cast<uint32_t>(core_reaches_.size()); }
  uint64_t bytes() const { return bytes_; }  // over all hosts
  uint64_t reserved_bytes() const;           // on this one

  // With no seeds, and cheap: how often `user` reaches the core, and a bound on its local gain.
  double CoreChance(NodeId user) const {
    return static_cast<double>(WorldTally::Cores(tallies_[user])) / size();
  }
  double LocalBound(NodeId user) const {
    return shards_.sampler().model().acceptance * WorldTally::LocalBound(tallies_[user]) / size();
  }

  // By world: what the core reaches, and 1 if `user` reaches the core.
  const std::vector<double>& core_reaches() const { return core_reaches_; }
  std::vector<uint8_t> CoresReachedBy(NodeId user) const;

  // As WorldSearch has them, so without what is gained through the core. A seed must be its user's
  // next copy. Several seeds together cost much less than each alone.
  std::vector<double> LocalGains(std::span<const SeedId> seeds);
  SeedGain Take(SeedId seed);
  void ForgetSeeds();
  uint64_t visits() const { return visits_; }  // by those two, since seeds were last forgotten

 private:
  uint32_t NumberOf(size_t place) const;  // of a world of this host

  // Shows `visit` the worlds of this host, some at a time: the place of the first, the worlds, and
  // its thread's search and vector of `length` to add to. Returns the sum of the vectors over all
  // hosts.
  template <typename Visit>
  std::vector<uint64_t> SumOverWorlds(size_t length, Visit visit);

  Shards& shards_;
  const uint64_t stream_key_;
  const Giant giant_;
  Reservation memory_;
  std::vector<WorldSearch> searches_;  // by shard
  std::vector<WholeWorld> worlds_;     // of this host
  std::vector<double> core_reaches_;
  std::vector<uint64_t> tallies_;  // by node
  uint64_t bytes_ = 0;
  uint64_t visits_ = 0;
};

}  // namespace trueseed
