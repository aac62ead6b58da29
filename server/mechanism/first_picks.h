// The chance that a report to a draft buys nothing, which is that it cannot pay for its first pick.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "server/mechanism/draft.h"

namespace trueseed {

// What each advertiser's first pick costs, over a draft's starts. No report has a part in that, so
// one table serves a whole round. Transcripts hold its chances. Immutable.
class FirstPicks {
 public:
  static constexpr uint64_t kUsualSteps = 1 << 24;

  // Exact if all starts can be played in about this many steps. Otherwise a chance is the upper end
  // of the 95% interval from those that can, which are taken in a fixed random order.
  static FirstPicks Within(uint64_t most_steps, const Draft& draft);

  // As draw algorithms 1 and 2 state it: the share among 128 starts, which can be too low.
  static FirstPicks FromFewStarts(const Draft& draft);

  double NoSeedChance(Owner advertiser, int64_t report) const;

 private:
  FirstPicks(const Draft& draft, const std::vector<size_t>& starts, uint64_t most_steps);

  // For each advertiser and rising price: at how many starts its first pick costs that or less.
  std::vector<std::vector<std::pair<int64_t, uint32_t>>> at_most_;
  size_t played_ = 0;
  bool cut_short_ = false;
};

}  // namespace trueseed
