// The `lottery` mechanism. The seeds sit around a wheel, and a word with b letters for an
// advertiser of budget b is laid over them at a uniformly random turn. Every seed goes to that
// advertiser with probability b / t wherever it sits, so the seating is free to be chosen for least
// luck.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/planning/share_oracle.h"

namespace trueseed {

// Letter k of an advertiser with budget b lies at (k + 1/2) / b of the way along.
std::vector<Owner> InterleavedWord(std::span<const int> budgets);

class Wheel {
 public:
  // `shares` has one entry for each seed, and `budgets` add up to their number.
  Wheel(std::span<const int64_t> shares, std::span<const int> budgets);

  // The owner of each seed at one of the turns, which are as many as the seeds.
  std::vector<Owner> Owners(size_t turn) const;

  // The standard deviation of each advertiser's samples over the turns.
  std::vector<double> Deviations() const;

 private:
  void Balance();
  std::vector<int64_t> Affinities() const;

  std::vector<int> budgets_;
  std::vector<Owner> word_;
  std::vector<int> seated_;  // the seed at each seat
  std::vector<int64_t> shares_;
};

}  // namespace trueseed
