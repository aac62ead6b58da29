#include "server/oracle/ladder.h"

#include <limits>
#include <numeric>
#include <utility>

namespace trueseed::oracle {

absl::StatusOr<Ladder> Ladder::Choose(const CheckedOracle& oracle) {
  ASSIGN_OR_RETURN(Valued prefix, oracle.Value(Assignment(oracle.advertisers())));
  for (const double reach : prefix.reach) {
    if (!oracle.IsReal(reach, 1, 0)) continue;
    return InvalidArgument(
        "the oracle gave a reach of {} where nobody has a seed; count only what seeds bring",
        reach);
  }
  Ladder ladder(oracle);
  ladder.reaches_.push_back(prefix.reach);

  struct Candidate {
    int seed;
    double least_gain = std::numeric_limits<double>::infinity();
    int least_at = 0;  // the length of the prefix to which it added that
  };
  std::vector<Candidate> left(oracle.candidates());
  for (int seed = 0; seed < std::ssize(left); ++seed) left[seed].seed = seed;

  for (int total = 0; total < oracle.options().max_seeds; ++total) {
    size_t best = 0;
    Valued with_best;
    for (size_t i = 0; i < left.size(); ++i) {
      Candidate& candidate = left[i];
      ASSIGN_OR_RETURN(Valued with, oracle.ValueWith(prefix, candidate.seed, 0));
      const double gain = with.total - prefix.total;
      if (gain < candidate.least_gain) {
        candidate = {candidate.seed, gain, total};
      } else if (oracle.IsReal(gain - candidate.least_gain, 4 * oracle.advertisers(), with.total)) {
        const Valued few = ladder.Prefix(candidate.least_at);
        ASSIGN_OR_RETURN(const Valued few_with, oracle.ValueWith(few, candidate.seed, 0));
        RETURN_IF_ERROR(oracle.CheckSubmodular(few, few_with, prefix, with));
      }
      if (i > 0 && with.total <= with_best.total) continue;
      best = i;
      with_best = std::move(with);
    }
    prefix = std::move(with_best);
    ladder.seeds_.push_back(left[best].seed);
    ladder.reaches_.push_back(prefix.reach);
    left.erase(left.begin() + static_cast<int>(best));
  }
  return ladder;
}

double Ladder::TotalReach(int total) const {
  return std::accumulate(reaches_[total].begin(), reaches_[total].end(), 0.0);
}

Valued Ladder::Prefix(int total) const {
  return {oracle_.Assign(seeds_, std::vector<Owner>(total)), reaches_[total], TotalReach(total)};
}

absl::StatusOr<Valued> Ladder::ValueSplit(std::span<const Owner> owners) const {
  ASSIGN_OR_RETURN(Valued split, oracle_.Value(oracle_.Assign(seeds_, owners)));
  RETURN_IF_ERROR(
      oracle_.CheckMechanismIndifference(Prefix(static_cast<int>(owners.size())), split));
  return split;
}

}  // namespace trueseed::oracle
