// How readily users adopt each campaign with nobody to prompt them, and when.
//
// Only unprompted adoptions count, so no cascade feeds it. Each is divided by the users who were
// not exposed at that moment (Nelson and Aalen's estimate), which a sample of the users gives.
#pragma once

#include <cstdint>
#include <vector>

#include "server/learning/trial_table.h"

namespace trueseed {

class Background {
 public:
  static absl::StatusOr<Background> Estimate(const HistoryReader& reader, const Activity& activity,
                                             const Survey& survey, const TrialTable& table,
                                             MemoryBudget& budget);

  // The average user's hazard over the time for which this adopter was, or would have stayed,
  // exposed.
  double While(const TrialBlock::Adoption& adoption) const;

  // The same over all the time, summed over the campaigns by their weights.
  double total() const { return total_; }

 private:
  struct Step {
    int64_t micros;
    double hazard;  // up to and including then
  };

  Background(int64_t window, MemoryBudget& budget) : window_(window), memory_(budget) {}
  double Until(uint32_t campaign, int64_t micros) const;

  int64_t window_;
  Reservation memory_;
  std::vector<std::vector<Step>> steps_;  // by campaign
  double total_ = 0;
};

}  // namespace trueseed
