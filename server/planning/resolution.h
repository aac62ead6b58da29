// How well a ladder's later seeds could be told from their rivals. The certificate cannot show this
// where the first seeds have nearly all the reach. It is an estimate, on the samples that chose
// them.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace trueseed {

class SampleStore;
struct Ladder;

// What a seed adds to those before it, and the variance of that estimate.
struct SeedGain {
  double mean = 0;
  double variance = 0;
};

struct Resolution {
  std::optional<double> later_gain_margin;  // as in the API's Plan
  uint32_t worlds = 0;                      // that the ladder was chosen on
};

// The 95% margin of a typical one of these gains, as a share of their mean, and 1 at most.
double GainMargin(std::span<const SeedGain> gains);

// The same for the later half of a ladder.
double LaterGainMargin(std::span<const SeedGain> ladder);

// By place, in samples, for a ladder that was chosen on `store`.
std::vector<SeedGain> SampledGains(const Ladder& ladder, const SampleStore& store);

}  // namespace trueseed
