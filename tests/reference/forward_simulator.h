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

// Under a plain cascade: what each advertiser's seeds add to those of the advertisers before it,
// and then the total. All spread in the same runs, so this varies far less than a difference of
// reaches.
std::vector<Estimate> SimulateInTurn(const Network& network, const Competition& competition,
                                     int runs, uint64_t seed);

}  // namespace trueseed::reference
