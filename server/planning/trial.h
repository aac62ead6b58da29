#pragma once

#include <optional>
#include <vector>

#include "server/planning/forecast.h"
#include "server/planning/pool.h"

namespace trueseed {

// Schedules the judging of the pool's ladder on one growing sample, each total on as much of it as
// the total needs. No guarantee depends on it.
class Trial {
 public:
  // What a total needs next.
  enum class Need : uint8_t { kMoreSamples, kNothing, kFewerStops, kOtherSentinels };

  struct Terms {
    size_t bottom = 0;       // the least total to judge
    size_t stops = 0;        // of the certificate's sample
    size_t pilot_seeds = 0;  // seeds that were fixed on a pilot, and may be poor
    bool has_gap = false;    // some total is known to fall short
  };

  // The pool must outlive the trial, and stay as it is.
  Trial(const Pool& pool, const PlanSpec& spec, Terms terms);

  // The totals that are next, if any is left. Once the work passes `work_for_verdict`, totals that
  // have no ratio yet come first, if only for a rough one.
  std::optional<JudgingStep> NextStep(double work_for_verdict);

  // Decides from the step's readings what its totals need.
  void Review(const JudgingStep& step);

  // Of the pool and this sample.
  double work() const { return WorkAt(size()); }

  bool IsWhole() const;           // every total has been judged
  size_t FirstUnsettled() const;  // past the pool's top if there is none
  Need need(size_t total) const { return totals_[total].need; }
  bool must_pass(size_t total) const { return totals_[total].must_pass; }
  bool has_gap() const { return terms_.has_gap; }

 private:
  struct Total {
    double wanted = 0;  // the size at which to judge it next, or 0 for never
    bool must_pass = false;
    bool judged = false;
    Need need = Need::kMoreSamples;
  };

  double size() const { return size_; }
  double WorkAt(double size) const { return pool_.work() + size * work_each_; }
  bool AskForVerdict();
  std::vector<Case> NextCases(double& next_size) const;
  Shortfall ShortfallOf(const Case& judged) const;
  bool ShowsGap(const Case& judged) const;
  Need NeedOf(const Case& judged, double& wanted) const;

  const Pool& pool_;
  const double quality_;
  const double tolerance_;  // 1 - quality
  Terms terms_;
  const double work_each_;
  std::vector<Total> totals_;
  double size_ = 0;  // of the sample
};

}  // namespace trueseed
