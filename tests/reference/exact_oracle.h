#pragma once

#include <cstdint>
#include <random>
#include <vector>

#include "server/planning/share_counts.h"
#include "server/planning/share_oracle.h"
#include "tests/reference/network.h"

namespace trueseed::reference {

// A whole population of ranked lists, not a sample of one, valued straight from the definitions.
class ExactOracle final : public ShareOracle {
 public:
  struct List {
    std::vector<int> seeds;  // places on the ladder, in ranked order
    int64_t count;
  };

  ExactOracle(bool additive, int seeds, std::vector<List> lists, uint64_t samples,
              double total_weight)
      : additive_(additive),
        seeds_(seeds),
        lists_(std::move(lists)),
        samples_(samples),
        total_weight_(total_weight) {}

  static ExactOracle Random(bool additive, int seeds, std::mt19937& random);

  // One-hop overlap, with the greedy ladder of the nodes of weight 0. Every product of a node's
  // probabilities must be a whole number of millionths.
  static ExactOracle OfOneHop(const Network& network);

  // The same population as a plan would store it.
  ShareCounts Counts() const;

  int max_seeds() const override { return seeds_; }
  bool additive() const override { return additive_; }
  uint64_t samples() const override { return samples_; }
  double total_weight() const override { return total_weight_; }
  int64_t Covered(int total) const override;
  Division Divide(std::span<const Owner> owners, std::span<const double> appeals) const override;
  Winnings Gap(std::span<const Owner> from, std::span<const Owner> to,
               std::span<const double> appeals) const override;
  std::vector<int64_t> SeedShares(int total) const override;
  std::vector<int64_t> ContestSizes(int total) const override;
  void Challenge(const Orderings& orderings, int seed, std::span<uint32_t> of_first,
                 std::span<uint32_t> of_second) const override;

 private:
  // The seeds among the first `total` that have a claim on the list's root.
  std::vector<int> Claimants(const List& list, int total) const;

  bool additive_;
  int seeds_;
  std::vector<List> lists_;
  uint64_t samples_;
  double total_weight_;
};

}  // namespace trueseed::reference
