#include "server/mechanism/estimates.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/planning/share_counts.h"

namespace trueseed {

HeldOut::HeldOut(const ShareOracle& whole, int total, int64_t covered)
    : total_(total), covered_(covered), whole_{whole.TotalReach(total), whole.TotalMargin(total)} {}

Estimate HeldOut::Of(int seeds, const Winnings& won) const {
  if (seeds == 0) return {};
  if (seeds == total_) return whole_;
  if (covered_ == 0) return {whole_.reach * seeds / total_, whole_.reach + whole_.margin};
  const double fraction = won.sum / static_cast<double>(covered_);
  const double from_total = fraction * whole_.margin;
  const double from_fraction = whole_.reach * MarginOfMean(won.sum, won.sum_of_squares, covered_);
  return {fraction * whole_.reach,
          std::sqrt(from_total * from_total + from_fraction * from_fraction)};
}

double HeldOut::reach_per_sample() const {
  return whole_.reach / static_cast<double>(std::max<int64_t>(1, covered_));
}

double Denoised(double observed, double noise, int freedom) {
  const double standard_error = noise * std::sqrt(2.0 / freedom);
  return std::max(observed - noise, standard_error / 4);
}

double ShuffleLuck(std::span<const int64_t> shares, int budget) {
  const auto total = static_cast<int>(shares.size());
  if (budget == 0 || budget == total) return 0;
  const double mean = std::accumulate(shares.begin(), shares.end(), 0.0) / total;
  double squares = 0;
  for (const int64_t share : shares) {
    const double offset = static_cast<double>(share) - mean;
    squares += offset * offset;
  }
  squares = Denoised(squares, mean * (total - 1), total - 1);
  return std::sqrt(squares * budget * (total - budget) / total / (total - 1));
}

double WheelLuck(std::span<const int64_t> shares, int budget, double in_half) {
  const double part = budget / static_cast<double>(shares.size());
  const double half = std::accumulate(shares.begin(), shares.end(), 0.0) / 2;
  return std::min(2 * std::sqrt(in_half * in_half + half * part * (1 - part)),
                  ShuffleLuck(shares, budget));
}

}  // namespace trueseed
