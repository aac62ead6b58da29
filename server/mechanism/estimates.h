// From counts of samples to the figures that a draw states.
#pragma once

#include <cstdint>
#include <span>

#include "server/planning/share_oracle.h"

namespace trueseed {

// In units of reach, with a 95% margin.
struct Estimate {
  double reach = 0;
  double margin = 0;
};

// Values splits of a ladder's first seeds on samples that had no part in choosing them. Those give
// each advertiser's fraction. No split changes the total, so that comes from the whole sample.
class HeldOut {
 public:
  // The first `total` seeds cover `covered` of the held-out samples.
  HeldOut(const ShareOracle& whole, int total, int64_t covered);

  // Of an advertiser who has `seeds` of them, and wins `won` of those samples.
  Estimate Of(int seeds, const Winnings& won) const;

  double reach_per_sample() const;

 private:
  int total_;
  int64_t covered_;
  Estimate whole_;
};

// Estimates a sum of squares from the `observed` one, to which sampling adds `noise` on average,
// over `freedom` independent terms. It stays above 0, since a sample cannot show that there is
// none.
double Denoised(double observed, double noise, int freedom);

// The true standard deviation, in samples, of what `budget` seeds win when they are picked
// uniformly from seeds whose sampled shares are `shares`.
double ShuffleLuck(std::span<const int64_t> shares, int budget);

// The same for a wheel that was seated on half of those samples, where its deviation was
// `in_half`. Seating evens out that half's errors along with the shares, so they return as luck.
double WheelLuck(std::span<const int64_t> shares, int budget, double in_half);

}  // namespace trueseed
