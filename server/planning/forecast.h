// Guesses at how many samples a total needs. No guarantee depends on them.
// Sizes are given as the samples that the total's seeds cover.
#pragma once

#include "server/planning/judging.h"

namespace trueseed {

// Work that takes some tens of milliseconds: too little to split or to economise on.
inline constexpr double kSmallWork = 1 << 20;
inline constexpr double kWorkToStart = 3;     // a sample
inline constexpr double kNearlyEnough = 0.8;  // of the samples wanted
inline constexpr double kLargestStep = 6;
inline constexpr double kLargestSample = 0x1p32;

// To choose seeds whose reach more samples would barely raise. `crowding` is how many seeds would
// pass the last one if its gain fell by its own sampled part: where gains are alike, noise decides.
double CoverToChoose(double crowding, double quality);

// To tell near ties apart as well, which matters for the first few seeds.
double CoverToBreakTies(double quality);

// For a first attempt to certify them.
double CoverToJudge(double crowding, double quality);

// Why a total's ratio is below the quality, as logarithms of the ratio that add up.
class Shortfall {
 public:
  // `stops_cost` is what the sample's stop seeds cost, at 1 each in a plan without costs.
  Shortfall(double crowding, const Reading& reading, double stops_cost);

  // What more samples would remove.
  double error() const { return width_ + overfit_; }

  // How much error the quality can bear, after all that they would not.
  double Room(double quality) const;

  // The part of that which is owed to the stop seeds.
  double slack() const { return slack_; }

  // The factor by which the sample must grow to bring the error down to `error`.
  double GrowthFor(double error) const;

 private:
  double width_;    // of the bet
  double overfit_;  // of the best seeds for this very sample
  double gap_;      // between the ladder and the ceiling, on a sample of any size
  double slack_;
};

}  // namespace trueseed
