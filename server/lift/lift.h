// What seeding added, from a trial.
//
// Suppose that the true probabilities are a *scale* times the model's. Take from each user's
// outcome the chance that it adopted anyway, and the chance that the posters made it. If the scale
// is right, the members' scores of what remains do not depend on their arms, and permuting the arms
// tests that. At a scale of 0 this test is exact whatever the model. The interval also rests on the
// model's shape.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "server/lift/trial.h"

namespace trueseed {

struct Interval {
  double estimate = 0;
  double low = 0;  // 95%
  double high = 0;
};

// How far the arms disagree with one scale.
struct ScaleEvidence {
  double scale;
  double contrast;
  double variance;
};

struct Lift {
  Interval lift;
  Interval scale;
  bool bounded =
      true;          // or else the trial rules out no large lift, and `high` is only the last tried
  bool fits = true;  // or else no scale explains both the arms and the number of adopters
  double p_value = 1;
  double forecast = 0;                  // the lift at a scale of 1
  double base_rate = 0;                 // the share of the members' reach that adopted anyway
  double adopters = 0;                  // the weight of all that count
  std::vector<ScaleEvidence> evidence;  // by rising scale, from 0
};

// `adopted` has 0 or 1 for each user.
absl::StatusOr<Lift> MeasureLift(TrialModel& model, std::span<const float> adopted,
                                 const Supervision& supervision);

struct TrialPower {
  double forecast = 0;
  std::optional<double> detectable_lift;  // the least that 4 trials in 5 would find
};

// For a trial in which this share of the users adopts anyway, each by itself.
absl::StatusOr<TrialPower> PowerOf(TrialModel& model, double base_rate, const StopCheck& stop);

// The scale on which independent trials agree. Empty if they say nothing of it.
std::optional<Interval> PoolScales(std::span<const std::vector<ScaleEvidence>> trials);

}  // namespace trueseed
