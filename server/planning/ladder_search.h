// Chooses ladders and has them judged, until one is good enough. All here is guesswork that decides
// how soon that is; only certificate.h decides what is true.
//
// A pool of samples chooses a ladder, a new sample judges it, and that sample then joins the pool.
// Each total is judged on as much of it as the total needs. Seeds are fixed from the front once
// their totals are settled, and later walks stop at them. A verdict is a ladder with a ratio for
// every total; the search can end at any.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "server/planning/execution_context.h"
#include "server/planning/plan_spec.h"
#include "server/sampling/sampler.h"

namespace trueseed {

struct CertifiedLadder {
  std::vector<SeedId> seeds;
  // For the last so many totals t: the first t seeds reach at least this share of what any t could,
  // or any that a sum which buys them could. All hold together, but for FailureProbability().
  std::vector<double> ratios;
  uint64_t selection_samples = 0;
  uint64_t sample_bytes = 0;  // reserved for them on this host
  bool huge_samples = false;
  uint32_t cut_at = 0;  // the verdicts reached, if the search ended early
};

// Each ratio is at least the quality, unless the instance's own gap prevents that, or the search is
// ended by `enough` or by the spec's cutoff. If memory prevents it, the error names a quality that
// would fit.
absl::StatusOr<CertifiedLadder> SearchLadder(const Sampler& sampler, const PlanSpec& spec,
                                             const ExecutionContext& execution,
                                             const std::function<bool()>& enough);

}  // namespace trueseed
