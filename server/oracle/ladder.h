#pragma once

#include <span>
#include <vector>

#include "server/oracle/checked_oracle.h"

namespace trueseed::oracle {

// The greedy's seeds, chosen as if advertiser 0 were to have them all.
class Ladder {
 public:
  // Values every candidate at every step. A lazy greedy would make fewer calls, but only by
  // trusting in the submodularity that this one checks.
  static absl::StatusOr<Ladder> Choose(const CheckedOracle& oracle);

  const CheckedOracle& oracle() const { return oracle_; }
  const std::vector<int>& seeds() const { return seeds_; }

  double TotalReach(int total) const;

  // The first `total` seeds, all with advertiser 0.
  Valued Prefix(int total) const;

  // Values giving seed j to owners[j], and checks that the total is that of the prefix.
  absl::StatusOr<Valued> ValueSplit(std::span<const Owner> owners) const;

 private:
  explicit Ladder(const CheckedOracle& oracle) : oracle_(oracle) {}

  CheckedOracle oracle_;
  std::vector<int> seeds_;
  std::vector<std::vector<double>> reaches_;  // of each prefix, from the empty one
};

}  // namespace trueseed::oracle
