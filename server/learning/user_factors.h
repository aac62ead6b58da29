// One factor of the hazard for each user: what its features suggest, times a part of its own. That
// part has a gamma prior with a mean of 1, whose *strength* is the credit that it is worth.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "server/graph/graph.h"

namespace trueseed {

// What a factor has been credited with, and what it would expect if it were 1.
struct CreditTally {
  double credit = 0;
  double exposure = 0;
};
using HalfTallies = std::array<CreditTally, 2>;

inline CreditTally Whole(const HalfTallies& halves) {
  return {halves[0].credit + halves[1].credit, halves[0].exposure + halves[1].exposure};
}

// The posterior mean of a factor whose prior has this mean.
inline double Shrunk(const CreditTally& tally, double mean, double strength) {
  return mean * (strength + tally.credit) / (strength + tally.exposure * mean);
}

// Scores each strength by how well one half of the campaigns foretells the other.
class StrengthChoice {
 public:
  void Add(const HalfTallies& halves, double mean);
  StrengthChoice& operator+=(const StrengthChoice& more);
  double Best(double least) const;

 private:
  std::array<double, 10> scores_{};
};

// The mean of users' factors, as the exponential of a weighted sum of their features.
class FeatureModel {
 public:
  using Features = std::array<float, 4>;  // the first is 1

  double Mean(const Features& features) const;

  // One step of Fisher's scoring, on the likelihood with the users' own parts integrated out.
  void Refit(std::span<const NodeId> users, std::span<const Features> features,
             std::span<const CreditTally> tallies, double strength);

 private:
  std::array<double, 4> weights_{};
};

}  // namespace trueseed
