#include "server/planning/core_odds.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace trueseed {
namespace {

constexpr double kFewWorldsLeft = 0.25;  // of all
constexpr double kLuckOfBest = 3;        // standard errors, for the best of many candidates

double ShareReached(std::span<const double> weights, std::span<const uint8_t> reached) {
  double all = 0;
  double part = 0;
  for (size_t world = 0; world < weights.size(); ++world) {
    all += weights[world];
    part += weights[world] * reached[world];
  }
  return all > 0 ? part / all : 0;
}

}  // namespace

CoreOdds::CoreOdds(std::vector<double> core_reaches, double acceptance)
    : reaches_(std::move(core_reaches)),
      missed_(reaches_),
      acceptance_(acceptance),
      worlds_left_(static_cast<double>(reaches_.size())) {
  mean_reach_ = std::accumulate(reaches_.begin(), reaches_.end(), 0.0) / worlds_left_;
}

double CoreOdds::Gain(std::span<const uint8_t> reached) const {
  const double prior = kFewWorldsLeft * static_cast<double>(reaches_.size());
  return most_gain() *
         (worlds_left_ * ShareReached(missed_, reached) + prior * ShareReached(reaches_, reached)) /
         (worlds_left_ + prior);
}

SeedGain CoreOdds::Take(std::span<const uint8_t> reached) {
  const auto all = static_cast<double>(reaches_.size());
  const bool few = worlds_left_ < kFewWorldsLeft * all;
  const double chance = ShareReached(few ? reaches_ : missed_, reached);
  const double variance = std::max(0.0, chance * (1 - chance)) / (few ? all : worlds_left_);
  const double sure = std::max(chance / 2, chance - kLuckOfBest * std::sqrt(variance));
  const SeedGain gain = {most_gain() * chance, most_gain() * most_gain() * variance};
  miss_ *= 1 - acceptance_ * sure;
  double sum = 0;
  double squares = 0;
  for (size_t world = 0; world < missed_.size(); ++world) {
    missed_[world] *= 1 - acceptance_ * reached[world];
    sum += missed_[world];
    squares += missed_[world] * missed_[world];
  }
  worlds_left_ = squares > 0 ? sum * sum / squares : 0;
  return gain;
}

}  // namespace trueseed
