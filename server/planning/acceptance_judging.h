// Spends effort on the bets that take the acceptance exactly. No guarantee depends on it.
//
// Their samples are larger and never stop early, so they are drawn only for totals that the other
// bets leave little room for. The multipliers come from Frank and Wolfe's method: a fractional
// set of seeds starts as the ladder, and moves in each round towards the seeds charged the most.
#pragma once

#include <span>

#include "server/planning/judging.h"

namespace trueseed {

// Raises the ratios of `cases`, which the certificate's sample has just been read for, and lowers
// their ceilings. Does nothing if every impression takes effect.
absl::Status JudgeWithExactAcceptance(Certificate& certificate, std::span<Case> cases);

}  // namespace trueseed
