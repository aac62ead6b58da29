// Bounds on what an advertiser can expect, over all reports within the caps. They see no report.
#pragma once

#include <string>
#include <vector>

#include "server/base/stop_check.h"
#include "server/mechanism/split_rule.h"
#include "server/planning/share_oracle.h"

namespace trueseed {

// Of expected reach, for each report from 0 to the cap.
struct ReachBounds {
  // What to expect under one guess at the other reports.
  struct Case {
    std::string name;
    std::vector<double> reaches;
  };

  explicit ReachBounds(size_t reports);

  void Include(size_t report, double reach);

  // Outward, to three digits, and past any error of floating point.
  void Round();

  std::vector<double> least;
  std::vector<double> most;
  std::vector<Case> cases;  // if there are any, the bounds cover only these
};

// For a mechanism under which b of t seeds expect b / t of their reach.
ReachBounds QuoteShares(const ShareOracle& whole, const Bids& caps, Owner advertiser);

// For a table that is filled on `choosing` and valued on `valuing`.
absl::StatusOr<ReachBounds> QuoteTable(const ShareOracle& whole, const ShareOracle& choosing,
                                       const ShareOracle& valuing, SplitRule rule, const Bids& caps,
                                       Owner advertiser, const StopCheck& stop);

}  // namespace trueseed
