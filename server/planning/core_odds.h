#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/planning/resolution.h"

namespace trueseed {

// Guesses what seeds gain through the cores of worlds.
//
// A greedy soon reaches every core of the worlds that it sees, by picking seeds for their luck
// there. In other worlds those seeds would still miss the core at times, which costs more than any
// later seed adds. So the chance of a miss is kept apart from the worlds' own count, and each seed
// lowers it only as far as it surely does. As few worlds are left to tell candidates apart, the
// chance that each has in all worlds takes over.
class CoreOdds {
 public:
  CoreOdds(std::vector<double> core_reaches, double acceptance);

  // Of a seed that always reaches the core.
  double most_gain() const { return acceptance_ * miss_ * mean_reach_; }

  // `reached` is 1 for the worlds in which the seed reaches the core.
  double Gain(std::span<const uint8_t> reached) const;
  SeedGain Take(std::span<const uint8_t> reached);

 private:
  std::vector<double> reaches_;  // by world
  std::vector<double> missed_;   // the same, times the chance that the seeds so far miss the core
  double acceptance_;
  double mean_reach_ = 0;
  double miss_ = 1;
  double worlds_left_;  // the number of equal worlds that `missed_` is worth
};

}  // namespace trueseed
