// Oracles as a user of the library would write them.
#pragma once

#include <trueseed/oracle.h>

#include <bit>
#include <functional>
#include <utility>
#include <vector>

#include "tests/reference/network.h"

namespace trueseed::oracle {

class FormulaOracle final : public Oracle {
 public:
  using Formula = std::function<std::vector<double>(const Assignment&)>;

  FormulaOracle(int candidates, int advertisers, Formula formula)
      : candidates_(candidates), advertisers_(advertisers), formula_(std::move(formula)) {}

  int candidates() const override { return candidates_; }
  int advertisers() const override { return advertisers_; }
  std::vector<double> Reach(const Assignment& assignment) const override {
    return formula_(assignment);
  }

 private:
  int candidates_;
  int advertisers_;
  Formula formula_;
};

// The paper's OR model, exactly. Each advertiser reaches its seeds and, by chance, their
// neighbours. A user picks evenly among those who reach it. The first nodes are the candidates.
inline FormulaOracle OrModel(const reference::Network& network, int candidates, int advertisers) {
  const auto formula = [network, advertisers](const Assignment& assignment) {
    std::vector missed(network.size(), std::vector<double>(advertisers, 1));
    for (int owner = 0; owner < advertisers; ++owner) {
      for (const int seed : assignment[owner]) {
        missed[seed][owner] = 0;
        for (const reference::Arc& arc : network.arcs) {
          if (arc.from == seed) missed[arc.to][owner] *= 1 - arc.probability;
        }
      }
    }
    std::vector<double> reach(advertisers);
    for (int user = 0; user < network.size(); ++user) {
      for (unsigned present = 1; present < 1U << advertisers; ++present) {
        double share = network.weights[user] / std::popcount(present);
        for (int owner = 0; owner < advertisers; ++owner)
          share *= (present >> owner & 1) != 0 ? 1 - missed[user][owner] : missed[user][owner];
        for (int owner = 0; owner < advertisers; ++owner)
          reach[owner] += (present >> owner & 1) * share;
      }
    }
    return reach;
  };
  return {candidates, advertisers, formula};
}

}  // namespace trueseed::oracle
