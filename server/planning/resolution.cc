#include "server/planning/resolution.h"

#include <algorithm>
#include <cmath>

#include "server/planning/greedy.h"

namespace trueseed {

double GainMargin(std::span<const SeedGain> gains) {
  constexpr double kDeviations = 1.96;
  double sum = 0;
  double variances = 0;
  for (const auto [mean, variance] : gains) {
    sum += mean;
    variances += variance;
  }
  const double margins = kDeviations * std::sqrt(variances * static_cast<double>(gains.size()));
  return margins == 0 ? 0 : margins / std::max(margins, sum);
}

double LaterGainMargin(std::span<const SeedGain> ladder) {
  return GainMargin(ladder.subspan(ladder.size() / 2));
}

// A count varies by about as much as it is, and one of 0 may hide a gain. An own share is exact.
std::vector<SeedGain> SampledGains(const Ladder& ladder, const SampleStore& store) {
  std::vector<SeedGain> gains;
  // The store cannot tell its stop seeds apart, so they share their gain evenly.
  const size_t stops = store.stops().size();
  for (size_t place = 0; place < ladder.seeds.size(); ++place) {
    const double gain = place < stops ? ladder.covered[stops] / static_cast<double>(stops)
                                      : ladder.covered[place + 1] - ladder.covered[place];
    const double own =
        static_cast<double>(store.size()) * store.shards().sampler().OwnShare(ladder.seeds[place]);
    gains.push_back({gain, std::max(1.0, gain - own)});
  }
  return gains;
}

}  // namespace trueseed
