#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>

#include "server/planning/execution_context.h"

namespace trueseed {

// Divides a build's time between its two parts, the search for a ladder and the valuing of it. The
// const methods are thread-safe.
class BuildClock {
 public:
  // The clock starts now.
  explicit BuildClock(const ExecutionContext& execution) : execution_(execution) {}

  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  bool Finishing() const { return execution_.finish && execution_.finish(); }

  // A search with no verdict ends sooner than one with, to leave time for its fallback.
  bool AbandonsSearch() const { return Finishing() || Past(kFirstVerdictShare); }
  bool EndsSearch() const { return (Finishing() || Past(kSearchShare)) && seconds() > grace_ends_; }

  // However late it is, the fallback and valuing each get a moment, or their figures would be
  // useless.
  void StartGrace() {
    const double limit = execution_.time_limit.value_or(HUGE_VAL);
    grace_ends_ = seconds() + std::min(kGraceSeconds, (1 - kSearchShare) / 2 * limit);
  }
  bool EndsValuing() const { return (Finishing() || Past(1)) && seconds() > grace_ends_; }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double kFirstVerdictShare = 0.6;
  static constexpr double kSearchShare = 0.8;
  static constexpr double kGraceSeconds = 0.5;

  bool Past(double share) const {
    return execution_.time_limit && seconds() > share * *execution_.time_limit;
  }

  const ExecutionContext& execution_;
  const Clock::time_point start_ = Clock::now();
  double grace_ends_ = 0;
};

}  // namespace trueseed
