#pragma once

#include <span>
#include <vector>

#include "server/planning/forecast.h"
#include "server/planning/pool.h"

namespace trueseed {

// Has the pool's ladder judged on one growing sample, each total on as much of it as the total
// needs. No guarantee depends on it.
class Trial {
 public:
  // What a total needs next.
  enum class Need : uint8_t { kMoreSamples, kNothing, kFewerStops, kOtherSentinels };

  struct Terms {
    size_t bottom;       // the least total to judge
    size_t stops;        // of the certificate's sample
    size_t pilot_seeds;  // seeds that were fixed on a pilot, and may be poor
    bool has_gap;        // some total is known to fall short
  };

  // The certificate must have been opened on the pool's ladder. All must outlive the trial.
  Trial(Certificate& certificate, const Pool& pool, const PlanSpec& spec, Terms terms);

  // Judges the totals that are next, or returns false if none is left. Once the work passes
  // `work_for_verdict`, totals that have no ratio yet come first, if only for a rough one.
  absl::StatusOr<bool> Step(double work_for_verdict);

  // Of the pool and this sample.
  double work() const { return WorkAt(size()); }

  bool IsWhole() const;           // every total has been judged
  size_t FirstUnsettled() const;  // past max_seeds if there is none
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

  double size() const { return static_cast<double>(certificate_.samples().size()); }
  double WorkAt(double size) const { return pool_.work() + size * work_each_; }
  bool AskForVerdict();
  std::vector<Case> NextCases(double& next_size) const;
  void Review(std::span<const Case> cases);
  Shortfall ShortfallOf(const Case& judged) const;
  bool ShowsGap(const Case& judged) const;
  Need NeedOf(const Case& judged, double& wanted) const;

  Certificate& certificate_;
  const Pool& pool_;
  const double quality_;
  const double tolerance_;  // 1 - quality
  Terms terms_;
  const double work_each_;
  std::vector<Total> totals_;
};

}  // namespace trueseed
