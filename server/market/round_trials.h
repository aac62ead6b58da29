// The trials of a round with a stagger, one for each advertiser.
#pragma once

#include <string>
#include <vector>

#include "server/lift/trial.h"
#include "server/market/sales.h"
#include "server/sale/books.h"

namespace trueseed {

struct RoundTrial {
  TrialDesign design;
  Micros spent;  // on the seeds that posted
};

// FAILED_PRECONDITION unless it is closed and has a stagger.
absl::Status CheckStaggered(const v1::Round& round);

// When the later seeds post, in microseconds since 1970.
int64_t LaterMicros(const v1::Round& round);

// A seed stays in the arm that it was drawn for, whatever became of it, which keeps the trial
// random. Those that were lost did not post, and replacements posted at once. `graph` is the
// plan's.
RoundTrial TrialOf(const v1::Round& round, const Books& books, AdvertiserIndex advertiser,
                   const ReadyPlan& plan, const Graph& graph);

}  // namespace trueseed
