// A sample that can value any part of some lists of seeds, where a plan's own values only prefixes.
//
// With one list, all advertisers share one world under its model's adoption rule. With several,
// each list is one advertiser's, spreads in a world of its own from the same root, and counts the
// root by its own weights: the OR model of Borodin, Filmus and Oren (2010).
#pragma once

#include <vector>

#include "server/planning/execution_context.h"
#include "server/planning/shortlist.h"

namespace trueseed {

struct SeedList {
  const SpreadTables* tables;
  Model model;
  std::vector<NodeId> users;  // one that repeats is seeded again
};

struct JointSample {
  // What the root of a row is worth to an advertiser, from 0 to 1, and the reach of a mean of 1.
  double Worth(size_t row, size_t advertiser) const {
    return separate ? worths[row * scales.size() + advertiser] : 1;
  }
  double Scale(size_t advertiser) const { return scales[separate ? advertiser : 0]; }

  bool separate = false;
  bool ranked = false;   // a row's first seed wins it; otherwise all contest it
  uint64_t samples = 0;  // with those that hold no seed, and have no row
  PackedLists rows;      // of places in the lists, end to end
  std::vector<float> worths;
  std::vector<double> scales;
  Reservation memory;
};

// Grows until each list's whole reach has about this precision, within a bound on the work. The
// graphs must have the same users. The result does not depend on the threads.
absl::StatusOr<JointSample> SampleJointly(std::span<const SeedList> lists, bool separate,
                                          double precision, uint64_t seed,
                                          const ExecutionContext& execution);

}  // namespace trueseed
