// Monte Carlo in the direction of influence, from each model's own definition: rounds and a coin
// for each edge, thresholds, delays.
#pragma once

#include <cstdint>
#include <vector>

#include "tests/reference/network.h"

namespace trueseed::reference {

struct Estimate {
  double mean = 0;
  double error = 0;  // standard error
};

// One estimate for each advertiser, and then one for the total.
std::vector<Estimate> Simulate(const Network& network, const Competition& competition, int runs,
                               uint64_t seed);

}  // namespace trueseed::reference
