#pragma once

#include <utility>

#include "server/planning/shortlist.h"

namespace trueseed {

// One shard's samples that two or more seeds of a stage's shortlist contest.
class StageIndex {
 public:
  StageIndex() = default;
  StageIndex(const SampleList& samples, const Shortlist& shortlist, size_t places)
      : places_of_(shortlist.Contests(samples)),
        samples_of_(places_of_.Inverted(places)),
        covered_(places_of_.size()),
        losses_(places) {}

  // The samples of this place that the stage's picks have covered.
  uint64_t loss(uint32_t place) const { return losses_[place]; }

  void Cover(uint32_t place) {
    for (const uint32_t sample : samples_of_[place]) {
      if (std::exchange(covered_[sample], 1) != 0) continue;
      for (const uint32_t other : places_of_[sample]) ++losses_[other];
    }
  }

 private:
  PackedLists places_of_;
  PackedLists samples_of_;
  std::vector<uint8_t> covered_;
  std::vector<uint32_t> losses_;
};

}  // namespace trueseed
