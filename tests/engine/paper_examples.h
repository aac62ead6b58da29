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

inline reference::ExactOracle PollutedPair() {
  return reference::ExactOracle::OfOneHop(
      {{0, 0, 0, 1, 1, 1}, {{0, 3, 1}, {0, 4, 1}, {1, 3, 0.9}, {1, 4, 0.9}, {2, 5, 0.5}}});
}

inline reference::ExactOracle UnluckyTurn() {
  return reference::ExactOracle::OfOneHop(
      {{0, 0, 0, 0, 1, 1, 1}, {{0, 4, 1}, {1, 4, 0.9}, {2, 5, 0.2}, {3, 6, 0.15}}});
}

inline reference::ExactOracle CrowdedUser() {
  return reference::ExactOracle::OfOneHop(
      {{0, 0, 0, 0, 0, 1, 1}, {{0, 5, 0.01}, {1, 6, 1}, {2, 6, 1}, {3, 6, 1}, {4, 6, 1}}});
}

}  // namespace trueseed
