// The counterexamples of Borodin, Braverman, Lucier and Oren in which a seed reaches only its
// neighbours, and a user whom both advertisers reach tosses a coin. Candidates come first and weigh
// 0.
#pragma once

#include <string_view>
#include <vector>

#include "tests/reference/exact_oracle.h"

namespace trueseed {

// Figure 1: two candidates share ten users, and a third has four to itself.
inline reference::Network SharedAudienceNetwork() {
  reference::Network network{{0, 0, 0}, {}};
  for (int user = 3; user < 17; ++user) {
    network.weights.push_back(1);
    for (const int from : user < 13 ? std::vector{0, 1} : std::vector{2})
      network.arcs.push_back({from, user, 0.9});
  }
  return network;
}

// Figure 2a.
inline reference::Network PollutedPairNetwork() {
  return {{0, 0, 0, 1, 1, 1}, {{0, 3, 1}, {0, 4, 1}, {1, 3, 0.9}, {1, 4, 0.9}, {2, 5, 0.5}}};
}

// Figure 2b with epsilon = 0.05. The text fixes every edge but that of the third candidate, which
// must only be taken second and gets 4 epsilon here.
inline reference::Network UnluckyTurnNetwork() {
  return {{0, 0, 0, 0, 1, 1, 1}, {{0, 4, 1}, {1, 4, 0.9}, {2, 5, 0.2}, {3, 6, 0.15}}};
}

// Figure 3 with epsilon = 0.01.
inline reference::Network CrowdedUserNetwork() {
  return {{0, 0, 0, 0, 0, 1, 1}, {{0, 5, 0.01}, {1, 6, 1}, {2, 6, 1}, {3, 6, 1}, {4, 6, 1}}};
}

inline reference::ExactOracle SharedAudience() {
  return reference::ExactOracle::OfOneHop(SharedAudienceNetwork());
}
inline reference::ExactOracle PollutedPair() {
  return reference::ExactOracle::OfOneHop(PollutedPairNetwork());
}
inline reference::ExactOracle UnluckyTurn() {
  return reference::ExactOracle::OfOneHop(UnluckyTurnNetwork());
}
inline reference::ExactOracle CrowdedUser() {
  return reference::ExactOracle::OfOneHop(CrowdedUserNetwork());
}

// What the first advertiser expects at its budget, and at one seed less.
struct PaperExample {
  reference::Network network;
  std::string_view mechanism;
  std::vector<int> budgets;
  double one_less;
  double at_budget;
};

inline std::vector<PaperExample> PaperExamples() {
  return {
      // Section 3.1, and the two tables on the same network, under which the lie no longer pays.
      {SharedAudienceNetwork(), "dictator", {2, 1}, 9, 8.55},
      {SharedAudienceNetwork(), "largest-first", {2, 1}, 9, 8.55},
      {SharedAudienceNetwork(), "table-paper", {2, 1}, 3.6, 8.55},
      {SharedAudienceNetwork(), "table", {2, 1}, 6.3, 9},
      // Appendix 2.
      {PollutedPairNetwork(), "dictator", {2, 1}, 2, 1.6},
      {PollutedPairNetwork(), "largest-first", {2, 1}, 2, 1.6},
      {UnluckyTurnNetwork(), "round-robin", {2, 2}, 1, 0.5 + 4 * 0.05},
      // The paper gives one payoff for this ordering and the last. But here the first advertiser
      // takes the first two turns, so it has the third candidate in place of the fourth.
      {UnluckyTurnNetwork(), "smallest-first", {2, 2}, 1, 0.5 + 5 * 0.05},
      {CrowdedUserNetwork(), "lottery-paper", {4, 1}, 5.0 / 8 + 0.75 * 0.01, 0.6 + 0.8 * 0.01}};
}

}  // namespace trueseed
