// What the seeds that reports buy win on a joint sample.
#pragma once

#include "server/mechanism/draft.h"
#include "server/mechanism/estimates.h"
#include "server/planning/joint_sample.h"

namespace trueseed {

// Its arguments must outlive it. Thread-safe.
class JointFigures {
 public:
  struct Split {
    std::vector<Estimate> by_advertiser;
    std::vector<Estimate> by_seed;
    Estimate total;
  };

  JointFigures(const JointSample& sample, std::span<const double> appeals)
      : sample_(sample), appeals_(appeals) {}

  Split Value(std::span<const Holding> holdings, const Amounts& reports) const;

  // What each advertiser expects from each of its `lower` reports, which rise to its own at most,
  // while the others keep theirs. The rows take the draft's starts in turn.
  std::vector<std::vector<Estimate>> Expect(const Draft& draft, const Amounts& reports,
                                            std::span<const Amounts> lower) const;

  // The standard deviation of each advertiser's reach over the draft's starts. It errs high.
  std::vector<double> Luck(const Draft& draft, const Amounts& reports) const;

  // For one list: a share of what its first `total` seeds reach, up to 1, which the bought ones
  // reach but for this chance. It is the bet of the plan's certificate, against a known rival.
  double ShareOfPrefix(std::span<const Holding> holdings, const Amounts& reports, size_t total,
                       double failure) const;

 private:
  // One advertiser's claim on a row.
  struct Claim {
    Owner owner;
    int64_t price;  // of the least report that keeps it
    double value;   // from 0 to 1
    int seeds;
  };

  void FindClaims(size_t row, std::span<const Holding> holdings, const Amounts& reports,
                  std::vector<Claim>& claims) const;
  Estimate EstimateOf(const Winnings& won, double scale) const;

  const JointSample& sample_;
  const std::span<const double> appeals_;
};

}  // namespace trueseed
