// Exact reach on tiny networks, by listing everything that chance can do.
#pragma once

#include <functional>
#include <vector>

#include "tests/reference/network.h"

namespace trueseed::reference {

// Calls visit(live, probability) for each world of the model's spread.
void ForEachWorld(const Network& network, const Model& model,
                  const std::function<void(const std::vector<char>&, double)>& visit);

// Each advertiser's expected reach.
std::vector<double> ExactReach(const Network& network, const Competition& competition);

// The total reach of every set of seeded nodes, indexed by its bit mask.
std::vector<double> ExactTotals(const Network& network, const Model& model);

}  // namespace trueseed::reference
