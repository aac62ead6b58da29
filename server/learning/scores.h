#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace trueseed {

// How well chances foretell who adopts, among exposed users. A chance is given as its hazard,
// -ln(1 - chance), which adds up over a user's trials.

// Chances count as no nearer than this to 0 or 1, so that one surprise cannot make the loss
// infinite.
inline constexpr double kLeastChance = 1e-6;

// The tops of the calibration table's bands.
inline constexpr std::array kBandTops = {0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0};

struct Calibration {
  struct Band {
    uint64_t exposed = 0;
    uint64_t adopted = 0;
    double expected = 0;
  };

  void Add(double hazard, bool adopted, uint64_t users = 1);
  Calibration& operator+=(const Calibration& more);

  std::array<Band, kBandTops.size()> bands;
  double loss = 0;  // summed
};

// Counts by hazard, in steps of 1 part in 4,096. Hazards within one step count as tied.
class RankCounts {
 public:
  static constexpr size_t kSteps = 48 << 12;
  static constexpr size_t kBytes = kSteps * 2 * sizeof(uint64_t);

  void Add(double hazard, bool adopted, uint64_t users = 1);
  RankCounts& operator+=(const RankCounts& more);

  // The chance that an adopter ranks above another user, with ties as half; 0.5 if either is
  // absent.
  double Auc() const;

 private:
  std::vector<std::array<uint64_t, 2>> counts_{kSteps};
};

}  // namespace trueseed
