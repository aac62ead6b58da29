#include "server/planning/forecast.h"

#include <algorithm>
#include <cmath>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

// The constants are for a quality of 0.9, and this scales them to others.
double Strictness(double quality) { return 0.1 / (1 - quality); }

}  // namespace

// Noise costs about half a sample for each seed of crowding, whatever the sample's size.
double CoverToChoose(double crowding, double quality) {
  return 130 * crowding * Strictness(quality);
}

double CoverToBreakTies(double quality) { return 1500 * Strictness(quality) * Strictness(quality); }

double CoverToJudge(double crowding, double quality) {
  return (2200 * Strictness(quality) + 26 * crowding) * Strictness(quality);
}

Shortfall::Shortfall(double crowding, const Reading& reading, double stops_cost) {
  const double reach = std::max(reading.reach, 1.0);
  const double seen = Log(std::max(reading.ceiling, reach) / reach);
  width_ = std::max(0.0, -Log(std::max(reading.ratio, 0.01)) - seen);
  overfit_ = std::min(seen, 0.6 * crowding / reach + width_ / 6);
  gap_ = seen - overfit_;
  slack_ = std::min(gap_, stops_cost * reading.margin / reach);
}

double Shortfall::Room(double quality) const { return -Log(quality) - gap_; }

// The width falls with the size's square root, and overfitting, as measured, with its power 3/4.
double Shortfall::GrowthFor(double error) const {
  for (double growth = 1;; growth *= 1.1) {
    const double root = std::sqrt(growth);
    if (width_ / root + overfit_ / (root * std::sqrt(root)) <= error || growth > 1e6) return growth;
  }
}

}  // namespace trueseed
