// What each advertiser could expect from each lower report, computed from the mechanism's own
// distribution.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "server/base/stop_check.h"
#include "server/mechanism/mechanism.h"
#include "server/planning/share_oracle.h"

namespace trueseed {

// Expected reach at each report from 0 to the advertiser's budget, with the others' budgets fixed.
using Curve = std::vector<double>;

// An advertiser who can pay for `budget` seeds expects `gain` more by reporting `report`.
struct Lie {
  int budget;
  int report;
  double gain;
};

// One curve for each of `advertisers`. `mechanism` comes from Resolve(), and the total has passed
// CheckTotal().
absl::StatusOr<std::vector<Curve>> AuditCurves(const ShareOracle& oracle, Mechanism mechanism,
                                               const Bids& bids, std::span<const Owner> advertisers,
                                               const StopCheck& stop = {});

// The lie that gains most, if the curve ever falls by more than floating point can explain.
std::optional<Lie> BestLie(const Curve& curve);

}  // namespace trueseed
