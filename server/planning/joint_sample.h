// A sample that can value any part of some lists of seeds, where a plan's own values only prefixes.
//
// With one list, all advertisers share one world under its model's adoption rule. With several,
// each list is one advertiser's, spreads in a world of its own from the same root, and counts the
// root by its own weights: the OR model of Borodin, Filmus and Oren (2010).
//
// A walk that must list every seed crosses all of a giant component, so the work allows few such
// walks. If the list is ranked, many more follow that end at the *stop seed*: the one that won most
// of the first. They are exact for any part that holds it, and for any part at all if they miss it.
#pragma once

#include <algorithm>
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

  // For use without `cut_rows`: how many samples a row stands for, and the most that any does.
  double Weight(size_t row) const {
    return cut_samples > 0 && std::ranges::count(rows[row], stop_place) > 0 ? MostWeight() : 1;
  }
  double MostWeight() const {
    return static_cast<double>(samples) / static_cast<double>(samples - cut_samples);
  }

  bool separate = false;
  bool ranked = false;   // a row's first seed wins it; otherwise all contest it
  uint64_t samples = 0;  // with those that hold no seed, and have no row
  PackedLists rows;      // of places in the lists, end to end
  std::vector<float> worths;
  std::vector<double> scales;
  uint64_t cut_samples = 0;  // the last of `samples`, whose walks could end at the stop seed
  uint32_t stop_place = 0;
  PackedLists cut_rows;  // of those that did, up to that seed
  size_t late_rows = 0;  // of those that did not: the last of `rows`
  Reservation memory;
};

// Grows until each list's whole reach has about this precision, within a bound on the work that
// follows the graphs' size and the number of different lists. The graphs must have the same users.
// The result does not depend on the threads.
absl::StatusOr<JointSample> SampleJointly(std::span<const SeedList> lists, bool separate,
                                          double precision, uint64_t seed,
                                          const ExecutionContext& execution);

// The same within this many steps of its walks.
absl::StatusOr<JointSample> SampleJointlyWithin(double work, std::span<const SeedList> lists,
                                                bool separate, double precision, uint64_t seed,
                                                const ExecutionContext& execution);

}  // namespace trueseed
