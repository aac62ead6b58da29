// Confidence bounds on a probability from `hits` in `trials`, by the Chernoff-Hoeffding inequality
// in its relative-entropy form. Each is wrong with probability at most e^-`log_odds`.
#pragma once

#include <cstdint>

namespace trueseed {

double ChernoffLower(uint64_t hits, uint64_t trials, double log_odds);
double ChernoffUpper(uint64_t hits, uint64_t trials, double log_odds);

}  // namespace trueseed
