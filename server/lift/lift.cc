#include "server/lift/lift.h"

#include <absl/functional/function_ref.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "server/lift/permutations.h"
#include "server/sampling/random.h"

namespace trueseed {
namespace {

constexpr double kLargestScale = 64;
constexpr double kZ = 1.96;

// The scales that are simulated: finer where spread is far from linear. 1 is among them.
double ScaleAfter(double scale) {
  if (scale < 0.25) return std::max(0x1p-6, 2 * scale);
  return scale + std::exp2(std::floor(std::log2(scale))) / (scale < 2 ? 4 : 2);
}

// The first point from `from` to `to` at which `holds` does, or else `to`.
double FirstWhere(double from, double to, absl::FunctionRef<bool(double)> holds) {
  constexpr int kSteps = 256;
  constexpr int kHalvings = 20;
  if (holds(from)) return from;
  const double step = (to - from) / kSteps;
  double before = from;
  for (int i = 1; i < kSteps && !holds(before + step); ++i) before += step;
  double after = before + step;
  for (int i = 0; i < kHalvings; ++i) {
    const double middle = (before + after) / 2;
    (holds(middle) ? after : before) = middle;
  }
  return after;
}

// Scores are divided by the root of the member's whole exposure, so that no hub decides the test.
class Evener {
 public:
  explicit Evener(const TrialModel& model)
      : exposures_(model.Scores(std::vector<float>(model.weights().size(), 1))) {}

  const std::vector<double>& exposures() const { return exposures_; }

  std::vector<double> Of(std::vector<double> scores) const {
    for (size_t i = 0; i < scores.size(); ++i)
      scores[i] = exposures_[i] > 0 ? scores[i] / std::sqrt(exposures_[i]) : 0;
    return scores;
  }

 private:
  const std::vector<double> exposures_;
};

double Total(std::span<const double> numbers) {
  double sum = 0;
  for (const double number : numbers) sum += number;
  return sum;
}

// The test at any scale. Between simulated scales all is linear, and so it is below 0, where the
// held arm did better.
class ScaleTest {
 public:
  ScaleTest(const TrialModel& model, std::span<const float> adopted)
      : permutations_(model.design().members),
        evener_(model),
        exposed_(Summarize(evener_.exposures())),
        adopted_(Summarize(model.Scores(adopted))),
        points_{{0, 0, 0, Summarize(std::vector<double>(evener_.exposures().size()))}} {}

  void Add(double scale, const TrialModel::Expectation& expected) {
    points_.push_back({scale, expected.reach, expected.unlucky_reach, Summarize(expected.scores)});
  }

  double BaseRate(double scale) const {
    const double caused = At(scale, [](const Point& point) { return point.caused.total; });
    const double rest = exposed_.total - caused;
    return rest > 0 ? std::clamp((adopted_.total - caused) / rest, 0.0, 1.0) : 0;
  }
  double Reach(double scale) const {
    return At(scale, [](const Point& point) { return point.reach; });
  }
  double UnluckyReach(double scale) const {
    return At(scale, [](const Point& point) { return point.unlucky_reach; });
  }
  double LiftAt(double scale) const { return Reach(scale) * (1 - BaseRate(scale)); }

  double PValue(double scale) const {
    return Permutations::PValue(Residuals(scale, &Summary::contrasts));
  }
  bool Rejects(double scale) const { return PValue(scale) < Permutations::kLevel; }

  ScaleEvidence EvidenceAt(double scale) const {
    const std::vector<double> scores = Residuals(scale, &Summary::scores);
    return {scale, permutations_.Contrast(scores), permutations_.Variance(scores)};
  }

 private:
  struct Summary {
    std::vector<double> scores;  // evened
    std::vector<double> contrasts;
    double total;
  };
  struct Point {
    double scale;
    double reach;
    double unlucky_reach;
    Summary caused;
  };

  Summary Summarize(const std::vector<double>& scores) const {
    Summary summary = {evener_.Of(scores)};
    summary.contrasts = permutations_.Contrasts(summary.scores);
    summary.total = Total(summary.scores);
    return summary;
  }

  // The point below, and how far the scale lies toward the next.
  std::pair<const Point*, double> Locate(double scale) const {
    const auto above =
        std::ranges::lower_bound(points_.begin() + 1, points_.end() - 1, scale, {}, &Point::scale);
    const Point* const below = &*std::prev(above);
    return {below, (scale - below->scale) / (above->scale - below->scale)};
  }
  double At(double scale, absl::FunctionRef<double(const Point&)> value) const {
    const auto [below, part] = Locate(scale);
    return (1 - part) * value(below[0]) + part * value(below[1]);
  }

  std::vector<double> Residuals(double scale, std::vector<double> Summary::* list) const {
    const double base = BaseRate(scale);
    const auto [below, part] = Locate(scale);
    std::vector<double> residuals = adopted_.*list;
    for (size_t i = 0; i < residuals.size(); ++i) {
      const double caused =
          (1 - part) * (below[0].caused.*list)[i] + part * (below[1].caused.*list)[i];
      residuals[i] -= base * (exposed_.*list)[i] + (1 - base) * caused;
    }
    return residuals;
  }

  const Permutations permutations_;
  const Evener evener_;
  const Summary exposed_;
  const Summary adopted_;
  std::vector<Point> points_;
};

// Linear between the points, and beyond the last as the last two are.
ScaleEvidence Interpolated(const std::vector<ScaleEvidence>& points, double scale) {
  const auto above = std::ranges::lower_bound(points.begin() + 1, points.end() - 1, scale, {},
                                              &ScaleEvidence::scale);
  const ScaleEvidence& below = *std::prev(above);
  const double part = (scale - below.scale) / (above->scale - below.scale);
  return {scale, below.contrast + part * (above->contrast - below.contrast),
          below.variance + std::min(part, 1.0) * (above->variance - below.variance)};
}

}  // namespace

absl::StatusOr<Lift> MeasureLift(TrialModel& model, std::span<const float> adopted,
                                 const Supervision& supervision) {
  constexpr double kUsualPoints = 16;
  Lift result;
  for (size_t user = 0; user < adopted.size(); ++user)
    result.adopters += double{model.weights()[user]} * adopted[user];
  const double everyone =
      Total(std::vector<double>(model.weights().begin(), model.weights().end()));
  ScaleTest test(model, adopted);
  result.bounded = false;
  // Past the scale at which nearly everyone adopts, the arms look alike again.
  for (double scale = 0, points = 0; scale < kLargestScale; ++points) {
    if (supervision.progress)
      supervision.progress("trying scales", points / (points + kUsualPoints / 4));
    scale = ScaleAfter(scale);
    if (result.bounded) scale = 1;  // for the forecast
    ASSIGN_OR_RETURN(const TrialModel::Expectation expected, model.Expect(scale, supervision.stop));
    test.Add(scale, expected);
    if (result.evidence.empty()) result.evidence.push_back(test.EvidenceAt(0));
    if (!result.bounded) result.evidence.push_back(test.EvidenceAt(scale));
    result.bounded |= expected.unlucky_reach > result.adopters ||
                      (result.evidence.back().contrast < 0 && test.Rejects(scale));
    if (scale >= 1 && (result.bounded || expected.reach > 0.9 * everyone)) break;
  }
  // The arms tell large scales apart poorly, but the posts cannot have added more than adopted.
  const double top = FirstWhere(0, result.evidence.back().scale,
                                [&](double x) { return test.UnluckyReach(x) > result.adopters; });
  const double bottom = -std::max(1.0, top);
  const auto contrast = [&](double scale) { return test.EvidenceAt(scale).contrast; };
  const auto rejects = [&](double scale) { return test.Rejects(scale); };
  result.p_value = test.PValue(0);
  const double estimate =
      contrast(0) > 0 ? FirstWhere(0, top,
                                   [&](double x) {
                                     return contrast(x) <= 0 || test.Reach(x) >= result.adopters;
                                   })
                      : FirstWhere(0, bottom, [&](double x) { return contrast(x) >= 0; });
  // The interval holds 0 exactly if the test there does not reject.
  const bool shown = result.p_value < Permutations::kLevel;
  double low = shown && estimate > 0 ? FirstWhere(0, estimate, std::not_fn(rejects))
                                     : FirstWhere(std::min(0.0, estimate), bottom, rejects);
  double high = shown && estimate < 0 ? FirstWhere(0, estimate, std::not_fn(rejects))
                                      : FirstWhere(std::max(0.0, estimate), top, rejects);
  result.fits = estimate <= 0 || !rejects(estimate);
  if (!result.fits) {  // only the count of the adopters is left to go by
    high = std::max(estimate, top);
    low = std::min(low, std::max(estimate / 2, 2 * estimate - high));
  }
  result.lift = {test.LiftAt(estimate), test.LiftAt(low), test.LiftAt(high)};
  result.scale = {std::max(0.0, estimate), std::max(0.0, low), std::max(0.0, high)};
  result.base_rate = test.BaseRate(estimate);
  result.forecast = test.Reach(1) * (1 - result.base_rate);
  return result;
}

absl::StatusOr<TrialPower> PowerOf(TrialModel& model, double base_rate, const StopCheck& stop) {
  constexpr int kTrials = 25;
  constexpr int kFound = 20;
  ASSIGN_OR_RETURN(const TrialModel::Expectation forecast, model.Expect(1, stop));
  TrialPower power = {forecast.reach * (1 - base_rate)};
  const Permutations permutations(model.design().members);
  const Evener evener(model);
  std::vector<float> outcome(model.weights().size());
  const auto finds = [&](double scale, int trial) {
    const uint64_t key = SubKey(SubKey(0, 4), trial);
    Dice dice(~key);
    for (float& adopted : outcome) adopted = dice.Uniform() < base_rate ? 1 : 0;
    model.Simulate(scale, key, outcome);
    std::vector<double> scores = evener.Of(model.Scores(outcome));
    const std::vector<double> exposures = evener.Of(evener.exposures());
    const double rate = Total(scores) / std::max(Total(exposures), 1e-300);
    for (size_t i = 0; i < scores.size(); ++i) scores[i] -= rate * exposures[i];
    return permutations.Contrast(scores) > kZ * std::sqrt(permutations.Variance(scores));
  };
  for (double scale = ScaleAfter(0); scale <= kLargestScale / 16 && permutations.CanReject();
       scale = ScaleAfter(scale)) {
    int missed = 0;
    for (int trial = 0; trial < kTrials && missed <= kTrials - kFound; ++trial) {
      RETURN_IF_ERROR(CheckStop(stop));
      missed += static_cast<int>(!finds(scale, trial));
    }
    if (missed > kTrials - kFound) continue;
    ASSIGN_OR_RETURN(const TrialModel::Expectation expected, model.Expect(scale, stop));
    power.detectable_lift = expected.reach * (1 - base_rate);
    break;
  }
  return power;
}

std::optional<Interval> PoolScales(std::span<const std::vector<ScaleEvidence>> trials) {
  double top = 0;
  for (const std::vector<ScaleEvidence>& trial : trials) {
    if (trial.size() > 1) top = std::max(top, trial.back().scale);
  }
  const auto z = [&](double scale) {
    ScaleEvidence sum = {};
    for (const std::vector<ScaleEvidence>& trial : trials) {
      if (trial.size() < 2) continue;
      const ScaleEvidence own = Interpolated(trial, scale);
      sum = {scale, sum.contrast + own.contrast, sum.variance + own.variance};
    }
    return sum.variance > 0 ? sum.contrast / std::sqrt(sum.variance) : 0;
  };
  if (z(0) == 0 && z(top) == 0) return std::nullopt;
  const auto first_below = [&](double level) {
    return FirstWhere(0, 2 * top, [&](double scale) { return z(scale) <= level; });
  };
  return Interval{first_below(0), first_below(kZ), first_below(-kZ)};
}

}  // namespace trueseed
