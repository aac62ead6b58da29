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

  // `holdings` has an entry for each place in the sample's lists, from a draft or from elsewhere.
  Split Value(std::span<const Holding> holdings, const Amounts& reports) const;

  // For one list: a share of what its first `total` seeds reach, up to 1, which the bought ones
  // reach but for this chance. It is the bet of the plan's certificate, against a known rival.
  double ShareOfPrefix(std::span<const Holding> holdings, const Amounts& reports, size_t total,
                       double failure) const;

 private:
  const JointSample& sample_;
  const std::span<const double> appeals_;
};

}  // namespace trueseed
