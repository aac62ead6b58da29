#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>

#include "server/planning/workplace.h"

namespace trueseed {

// Divides a build's time between its two parts, the search for a ladder and the valuing of it. The
// const methods are thread-safe.
class Haste {
 public:
  // The clock starts now.
  explicit Haste(const Workplace& workplace) : workplace_(workplace) {}

  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  bool Finishing() const { return workplace_.finish && workplace_.finish(); }
  bool EndsSearch() const { return Finishing() || Past(kSearchShare); }

  // However late it is, valuing gets a moment, or its margins would be useless.
  void StartValuing() {
    const double limit = workplace_.time_limit.value_or(HUGE_VAL);
    grace_ends_ = seconds() + std::min(kGraceSeconds, (1 - kSearchShare) / 2 * limit);
  }
  bool EndsValuing() const { return (Finishing() || Past(1)) && seconds() > grace_ends_; }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kSearchShare = 0.8;
  static constexpr double kGraceSeconds = 0.5;

  bool Past(double share) const {
    return workplace_.time_limit && seconds() > share * *workplace_.time_limit;
  }

  const Workplace& workplace_;
  const Clock::time_point start_ = Clock::now();
  double grace_ends_ = 0;
};

}  // namespace trueseed
