// The search for a certified ladder, with costs or without.
//
// A pool of samples chooses a ladder, a new sample judges it, and that sample then joins the pool.
// A strategy guesses which ladders and sizes are worth trying, and one certificate decides what is
// true of them all. A verdict is a ladder with a ratio for every total; the search can end at any.
// If it must end before the first, a cheaper strategy takes over, under the same certificate.
#pragma once

#include "server/planning/build_clock.h"
#include "server/planning/certificate.h"
#include "server/planning/execution_context.h"
#include "server/planning/plan_spec.h"
#include "server/planning/search_strategy.h"
#include "server/planning/verdicts.h"
#include "server/sampling/sampler.h"

namespace trueseed {

// Each ratio is at least the quality, unless the instance's own gap prevents that, or the search is
// ended by the clock or by the spec's cutoff. If memory prevents it, the error says what to change.
absl::StatusOr<CertifiedLadder> SearchLadder(const Sampler& sampler, const PlanSpec& spec,
                                             const ExecutionContext& execution, BuildClock& clock);

// Its loop, for any strategy. Ends at the final verdict, or in CANCELLED at the spec's cutoff.
absl::Status RunSearch(SearchStrategy& strategy, Certificate& certificate, Verdicts& verdicts);

}  // namespace trueseed
