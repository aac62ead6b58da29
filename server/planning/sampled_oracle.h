#pragma once

#include <vector>

#include "server/planning/share_counts.h"
#include "server/planning/share_oracle.h"
#include "server/planning/sole_owners.h"

namespace trueseed {

// The oracle of a plan. Costs 16 bytes for each place in the counts.
class SampledOracle final : public ShareOracle {
 public:
  // `counts` must be valid, and outlive the oracle.
  explicit SampledOracle(const ShareCounts& counts);

  int max_seeds() const override { return counts_.seed_count; }
  bool additive() const override { return counts_.additive; }
  uint64_t samples() const override { return counts_.samples; }
  double total_weight() const override { return counts_.total_weight; }
  int64_t Covered(int total) const override { return covered_[total]; }
  Division Divide(std::span<const Owner> owners, std::span<const double> appeals) const override;
  Winnings Gap(std::span<const Owner> from, std::span<const Owner> to,
               std::span<const double> appeals) const override;
  std::vector<int64_t> SeedShares(int total) const override;
  std::vector<int64_t> ContestSizes(int total) const override;
  void Challenge(const Orderings& orderings, int seed, std::span<uint32_t> of_first,
                 std::span<uint32_t> of_second) const override;

 private:
  // Calls visit(places, samples) for each pattern, cut to the first `total` seeds, that is not
  // empty.
  template <typename Visit>
  void ForEachContest(size_t total, Visit visit) const;

  const ShareCounts& counts_;
  std::vector<int64_t> covered_;
  std::vector<std::vector<Rivals>> rivals_;  // of each seed
};

}  // namespace trueseed
