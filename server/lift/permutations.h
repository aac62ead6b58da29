// Compares the arms of a trial with the other arms that its coins could have drawn.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "server/lift/trial.h"

namespace trueseed {

// A *contrast* of the members' scores is their sum over the seeded arm, less its mean over all
// draws.
class Permutations {
 public:
  static constexpr double kLevel = 0.05;

  // The members must outlive it.
  explicit Permutations(std::span<const TrialMember> members);

  // False if there are so few ways to draw the arms that no outcome could be significant.
  bool CanReject() const;

  // That of the real arms, and then those of some thousands of others, which are always the same.
  std::vector<double> Contrasts(std::span<const double> scores) const;

  // The real one alone, and the variance over all draws.
  double Contrast(std::span<const double> scores) const;
  double Variance(std::span<const double> scores) const;

  // Two-sided, for what Contrasts() gives or a weighted sum of such lists.
  static double PValue(std::span<const double> contrasts);

 private:
  struct Block {
    std::vector<size_t> members;
    size_t seeded = 0;
  };

  std::vector<double> Centred(std::span<const double> scores) const;

  std::span<const TrialMember> members_;
  std::vector<Block> blocks_;
};

}  // namespace trueseed
