// The search for multipliers that make the certificate's bound tight. No guarantee depends on it.
//
// The best multipliers solve the dual of a linear program: to cover the most, at the certificate's
// prices, with fractions of seeds that sum to the total. This runs the primal-dual method of
// Chambolle and Pock (2011) on it, from a start that is exact if the ladder is optimal.
#pragma once

#include "server/planning/certificate.h"

namespace trueseed {

struct Tuning {
  size_t total;    // that the multipliers are to suit
  size_t leaders;  // the ladder's seeds that are likely to be best: the total, past the stop seeds
  Prices prices;
  double gain;    // the samples that the last of those is expected to add
  double enough;  // a cost at which to stop
  int rounds;     // at most
};

absl::StatusOr<Multipliers> TuneMultipliers(const Evidence& evidence, const Tuning& tuning);

}  // namespace trueseed
