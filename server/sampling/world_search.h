// Finds what a seed adds in several whole worlds at once. In one world that is a short chain of
// reads from far memory, with branches that cannot be predicted. So the worlds share one queue, as
// a walker's samples do, and the reads of one overlap with those of the others.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "server/sampling/world.h"

namespace trueseed {

// One thread's means to search worlds.
class WorldSearch {
 public:
  static constexpr size_t kMostWorlds = 64;  // in one call

  // `sampler` drew the worlds, and must outlive this.
  explicit WorldSearch(const Sampler& sampler) : sampler_(&sampler) {}

  // By world, what one more impression on `user` adds other than through the core, if it has had
  // `earlier` ones. The result holds until the next call.
  std::span<const double> LocalGains(std::span<WholeWorld> worlds, NodeId user, int earlier) {
    return Spread(worlds, user, earlier, /*take=*/false);
  }

  // The same, and makes that impression a seed.
  std::span<const double> Take(std::span<WholeWorld> worlds, NodeId user, int earlier) {
    return Spread(worlds, user, earlier, /*take=*/true);
  }

  // The worlds and components looked at since they were last taken.
  uint64_t TakeVisits() { return std::exchange(visits_, 0); }

 private:
  struct Place {
    uint32_t world;
    uint32_t component;
  };

  std::span<const double> Spread(std::span<WholeWorld> worlds, NodeId user, int earlier, bool take);

  // Each returns how many places it has written: to `found_`, or after the first `queued`.
  size_t FindUser(std::span<WholeWorld> worlds, NodeId user, int earlier, bool take);
  size_t Admit(std::span<WholeWorld> worlds, size_t found, size_t queued);
  size_t FindChildren(std::span<const WholeWorld> worlds, std::span<const Place> parents);

  const Sampler* sampler_;
  std::array<double, kMostWorlds> gains_{};
  std::array<double, kMostWorlds> downstream_misses_{};  // what is left to gain there
  std::vector<Place> found_ = std::vector<Place>(kMostWorlds);
  std::vector<Place> queue_;
  uint64_t visits_ = 0;
};

}  // namespace trueseed
