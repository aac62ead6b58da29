// Lazy greedy maximum coverage (Nemhauser, Wolsey and Fisher, 1978; Minoux, 1978), in stages.
//
// A stage counts the uncovered samples of every seed, indexes only a shortlist of the best, and
// picks from it for as long as the pick outranks the best seed left off. The first picks cover the
// large samples, so later stages are cheap. The result is that of the plain greedy.
#pragma once

#include <cstdint>
#include <vector>

#include "server/planning/sample_store.h"

namespace trueseed {

struct Ladder {
  std::vector<SeedId> seeds;
  // covered[t]: the samples that the first t seeds cover, with their own shares. All samples that
  // stopped count from t = 1.
  std::vector<double> covered;
};

// The store's stop seeds, and then the seed of largest gain until there are `count`. Ties, and so
// the picks that gain nothing, go to the lower number. There must be `count` candidates.
absl::StatusOr<Ladder> ChooseLadder(const SampleStore& store, size_t count);

}  // namespace trueseed
