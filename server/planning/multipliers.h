// The search for multipliers that make the certificate's bound tight. No guarantee depends on it.
//
// The best multipliers solve the dual of a linear program: to cover the most, at the certificate's
// prices, with fractions of seeds that sum to the total. This takes gradient steps in the
// fractions and in the multipliers by turns, from a start that is near the best if the ladder is.
// A round steps through the rows in batches, and moves the fractions after each, as the stochastic
// primal-dual hybrid gradient method does. On dense communities that needs far fewer rounds.
#pragma once

#include "server/planning/certificate.h"

namespace trueseed {

// Tunes for the totals of one band, each time going on from the last.
class Tuner {
 public:
  struct Band {
    size_t leaders;     // the ladder's first seeds, which are likely to be among the best
    double gain;        // the samples that the last of those is expected to add
    double least_gain;  // the same at the top of the band
    Prices prices;
    bool priced = false;       // seeds have costs, so gains are for each micro
    size_t bottom = SIZE_MAX;  // the least total; only its seeds' samples are priced as shared
  };

  struct Goal {
    double total;           // of seeds, or of their costs
    double enough;          // a cost at which to stop
    double negligible;      // a share of the cost that is not worth more rounds
    int rounds;             // at most
    bool thorough = false;  // go on even where `enough` is out of reach
  };

  // `evidence` must outlive the tuner, and stay as it is.
  Tuner(const Evidence& evidence, const Band& band);
  ~Tuner();

  absl::Status Tune(const Goal& goal);
  const Multipliers& multipliers() const { return multipliers_; }

 private:
  class Contests;

  struct Scores {
    std::vector<double> each;  // by contender
    double outright;
  };

  Scores SumScores() const;
  double Cost(std::vector<double> scores, double total, double outright) const;
  std::vector<uint32_t> MoveFractions(std::span<const double> scores,
                                      std::span<const double> earlier, double total);

  const Evidence& evidence_;
  const Band band_;
  Shards& shards_;
  const double shared_;  // as all prices here, in units of an unshared sample's
  std::vector<Contests> parts_;
  Multipliers multipliers_;
  // For each contender: a rival that could be among the best.
  std::vector<double> fixed_;  // the part of its score that no multiplier moves
  std::vector<double> fractions_;
  std::vector<double> seed_costs_;
  std::vector<double>
      seed_steps_;  // a fraction's move for each sample that its score is off the bar
  double bar_;
  size_t batches_ = 1;
};

// Multipliers of 1, which are exact for a total of 1.
Multipliers WholeMultipliers(const Evidence& evidence);

}  // namespace trueseed
