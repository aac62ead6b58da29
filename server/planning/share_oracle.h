#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/splits/orderings.h"

namespace trueseed {

// Samples won, with a contested one counted by the chance to win it.
struct Winnings {
  double sum = 0;
  double sum_of_squares = 0;
};

struct Division {
  std::vector<Winnings> by_advertiser;
  std::vector<Winnings> by_seed;
};

// Values any split of a ladder's first seeds, in whole samples. It is all that the mechanisms know
// about a graph. Immutable and thread-safe. Totals run from 0 to max_seeds().
class ShareOracle {
 public:
  virtual ~ShareOracle() = default;

  virtual int max_seeds() const = 0;
  virtual bool additive() const = 0;
  virtual uint64_t samples() const = 0;  // below 2^32
  virtual double total_weight() const = 0;

  // Samples reached by the first `total` seeds, whoever owns them.
  virtual int64_t Covered(int total) const = 0;

  // Values giving seed j to owners[j]. `appeals` has an entry for each advertiser.
  virtual Division Divide(std::span<const Owner> owners, std::span<const double> appeals) const = 0;

  // For two advertisers: what the first wins under `to` less what it wins under `from`, sample by
  // sample. Both split the same seeds.
  virtual Winnings Gap(std::span<const Owner> from, std::span<const Owner> to,
                       std::span<const double> appeals) const = 0;

  // Additive rules only: the samples that each of the first `total` seeds wins.
  virtual std::vector<int64_t> SeedShares(int total) const = 0;

  // Overlap only: at index c, the samples that hold exactly c of the first `total` seeds, c >= 1.
  virtual std::vector<int64_t> ContestSizes(int total) const = 0;

  // For each ordering of the seeds before `seed`: of the samples that `seed` takes or joins, those
  // that the first advertiser had to itself, and those that the second had. The outputs have
  // orderings.stride() elements.
  virtual void Challenge(const Orderings& orderings, int seed, std::span<uint32_t> of_first,
                         std::span<uint32_t> of_second) const = 0;

  double Reach(double samples_won) const {
    return samples_won * total_weight() / static_cast<double>(samples());
  }
  double TotalReach(int total) const { return Reach(static_cast<double>(Covered(total))); }

  // 95% margins, in units of reach.
  double Margin(const Winnings& winnings) const;
  double TotalMargin(int total) const;
};

}  // namespace trueseed
