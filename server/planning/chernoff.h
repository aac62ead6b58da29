// Confidence bounds on a probability from `hits` in `trials`. Each is wrong with probability at
// most e^-`log_odds`.
//
// They invert Chernoff's bound e^(-n D) on a binomial tail, D being the relative entropy, with the
// factor that it gives away put back. By Stirling's formula the tail's first term is at most
// e^(-n D) / sqrt(2 pi n q (1 - q)), for n trials with an observed rate q. Each later term falls by
// at least the ratio of the odds of q and of the probability, so the rest is a geometric series.
#pragma once

#include <cstdint>

namespace trueseed {

double ChernoffLower(uint64_t hits, uint64_t trials, double log_odds);
double ChernoffUpper(uint64_t hits, uint64_t trials, double log_odds);

}  // namespace trueseed
