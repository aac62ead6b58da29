#include "server/learning/scores.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace trueseed {

void Calibration::Add(double hazard, bool adopted, uint64_t users) {
  static const double least = -std::log1p(-kLeastChance);
  static const double most = -std::log(kLeastChance);
  const double chance = -std::expm1(-hazard);
  Band& band = bands[std::ranges::lower_bound(kBandTops, chance) - kBandTops.begin()];
  band.exposed += users;
  band.adopted += adopted ? users : 0;
  band.expected += static_cast<double>(users) * chance;
  loss += static_cast<double>(users) *
          (adopted ? -std::log(std::clamp(chance, kLeastChance, 1 - kLeastChance))
                   : std::clamp(hazard, least, most));
}

Calibration& Calibration::operator+=(const Calibration& more) {
  for (size_t i = 0; i < bands.size(); ++i) {
    bands[i].exposed += more.bands[i].exposed;
    bands[i].adopted += more.bands[i].adopted;
    bands[i].expected += more.bands[i].expected;
  }
  loss += more.loss;
  return *this;
}

void RankCounts::Add(double hazard, bool adopted, uint64_t users) {
  constexpr float kLeast = 0x1p-42F;
  constexpr float kMost = 32;
  constexpr int kDroppedBits = 11;
  const uint32_t above =
      std::bit_cast<uint32_t>(std::clamp(static_cast<float>(hazard), kLeast, kMost)) -
      std::bit_cast<uint32_t>(kLeast);
  counts_[above >> kDroppedBits][adopted ? 1 : 0] += users;
}

RankCounts& RankCounts::operator+=(const RankCounts& more) {
  for (size_t i = 0; i < kSteps; ++i) {
    counts_[i][0] += more.counts_[i][0];
    counts_[i][1] += more.counts_[i][1];
  }
  return *this;
}

double RankCounts::Auc() const {
  double others = 0;
  double adopters = 0;
  double wins = 0;
  for (const auto [passed, adopted] : counts_) {
    wins += static_cast<double>(adopted) * (others + static_cast<double>(passed) / 2);
    others += static_cast<double>(passed);
    adopters += static_cast<double>(adopted);
  }
  return others * adopters == 0 ? 0.5 : wins / (others * adopters);
}

}  // namespace trueseed
