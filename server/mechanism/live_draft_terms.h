// From an offer to a live draft, and what can be said of that draft before any report.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "server/base/status.h"
#include "server/mechanism/live_draft.h"
#include "server/mechanism/mechanism.h"

namespace trueseed {

// Refuses an offer that is too large to play or to value. With costs and no least report, it takes
// the ladder's median price, or less where a round has a lower cap.
absl::StatusOr<LiveDraft> LiveDraftOf(const Offer& offer);

// For each advertiser: whether its first turn finds a seed, whoever goes before it.
std::vector<bool> SureOfFirstPick(const LiveDraft& draft);

// The advertisers of a round whose ladder could run out within the caps.
std::vector<Owner> CouldRunOut(const LiveDraft& draft);

// As many plays as take a few tenths of a second at most. No report changes the number.
size_t PlaysToAverage(const LiveDraft& draft);

}  // namespace trueseed
