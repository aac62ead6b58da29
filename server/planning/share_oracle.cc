#include "server/planning/share_oracle.h"

#include "server/planning/share_counts.h"

namespace trueseed {

double ShareOracle::Margin(const Winnings& winnings) const {
  return total_weight() * MarginOfMean(winnings.sum, winnings.sum_of_squares, samples());
}

double ShareOracle::TotalMargin(int total) const {
  const auto covered = static_cast<double>(Covered(total));
  return total == 0 ? 0 : Margin({covered, covered});
}

}  // namespace trueseed
