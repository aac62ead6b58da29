// The counter-examples of Borodin, Braverman, Lucier and Oren, for one-hop overlap. Candidates come
// first and weigh 0.
#pragma once

#include "tests/reference/exact_oracle.h"

namespace trueseed {

// Two candidates share ten users, and a third has four to itself.
inline reference::ExactOracle SharedAudience() {
  reference::Network network{{0, 0, 0}, {}};
  for (int user = 3; user < 17; ++user) {
    network.weights.push_back(1);
    for (const int from : user < 13 ? std::vector{0, 1} : std::vector{2})
      network.arcs.push_back({from, user, 0.9});
  }
  return reference::ExactOracle::OfOneHop(network);
}

}  // namespace trueseed
