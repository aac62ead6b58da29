#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "server/base/status.h"

namespace trueseed {

// How a sample falls on a list of seeds, with everything else dropped. A pattern is a rising list
// of places in that list, with the number of samples that show it:
// - Additive rules: {t} for those that seed t is the first to reach, and {j, t} for those that seed
//   t takes from the earlier seed j.
// - Overlap: all the seeds in the sample.
// Patterns are distinct and in lexicographic order.
struct ShareCounts {
  bool additive = true;
  int seed_count = 0;
  uint64_t samples = 0;
  double total_weight = 0;
  std::vector<uint32_t> lengths;  // one for each pattern
  std::vector<uint32_t> places;   // the patterns, end to end
  std::vector<uint64_t> counts;   // one for each pattern

  template <typename Visit>
  void ForEachPattern(Visit visit) const {
    size_t begin = 0;
    for (size_t i = 0; i < lengths.size(); begin += lengths[i++]) {
      visit(std::span(places).subspan(begin, lengths[i]), counts[i]);
    }
  }
  void Add(std::span<const uint32_t> pattern, uint64_t count);

  // Samples that hold any seed.
  uint64_t Covered() const;
};

inline constexpr uint64_t kMaxShareSamples = UINT32_MAX;

// For counts from outside: whether some sample could have given them. The mechanisms' guarantees
// hold for any counts that pass.
absl::Status ValidateShareCounts(const ShareCounts& counts);

// The 95% margin around the mean of `samples` values in [0, 1], however few are not 0.
double MarginOfMean(double sum, double sum_of_squares, uint64_t samples);

// Half of Wilson's interval, which is not centred on the mean: as a margin it is too narrow at
// small counts. Draw algorithm 1 states it.
double WilsonHalfWidth(double sum, double sum_of_squares, uint64_t samples);

}  // namespace trueseed
