// `lottery` and `prefix` where seeds have costs. The reports' sum B buys the longest prefix of the
// ladder that it can. Those seeds sit evenly around a wheel of B micros, on which each report b is
// an arc, and the wheel takes a uniformly random turn. So each seed goes to that advertiser with
// probability b / B wherever it sits, and the advertiser pays that share of the prefix's price.
#pragma once

#include "server/mechanism/allocator.h"
#include "server/mechanism/amounts.h"
#include "server/mechanism/estimates.h"
#include "server/planning/planner.h"

namespace trueseed {

// Its arguments must outlive it. Thread-safe.
class CostLottery {
 public:
  CostLottery(const PlanContent& plan, const ShareOracle& oracle) : plan_(plan), oracle_(oracle) {}

  // The seating is chosen on half of the sample, and valued on the other.
  Outcome Draw(const Amounts& reports, DrawSource& source) const;

  // These are for a report, where all reports add up to `sum`. The charge is rounded down.
  int64_t Charge(int64_t report, int64_t sum) const;
  Estimate Expected(int64_t report, int64_t sum) const;
  double NoSeedChance(int64_t report, int64_t sum) const;

  // The sums from `least` to `most` at which the figures above have their extremes.
  Amounts TellingSums(int64_t least, int64_t most) const;

 private:
  const PlanContent& plan_;
  const ShareOracle& oracle_;
};

}  // namespace trueseed
