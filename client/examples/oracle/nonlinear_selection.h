// An oracle for Goyal and Kearns's non-linear selection.
//
// Each edge is live by chance, and adoption spreads from the seeds along live edges, one step at a
// time. A user looks at its live in-edges from the users who adopted one step earlier, and picks an
// advertiser with odds of (that advertiser's count) ^ exponent.
#pragma once

#include <trueseed/oracle.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <utility>
#include <vector>

namespace example {

struct Edge {
  int from;
  int to;
  double probability;
};

// Every call uses the same sampled worlds. An assumption that holds in each world then holds for
// their mean exactly, so this oracle needs no tolerance.
class NonlinearSelection final : public trueseed::oracle::Oracle {
 public:
  NonlinearSelection(int users, const std::vector<Edge>& edges, int advertisers, double exponent,
                     int worlds)
      : users_(users), advertisers_(advertisers), exponent_(exponent) {
    std::mt19937 random(1);
    const auto uniform = [&] { return (static_cast<double>(random()) + 0.5) / 0x1p32; };
    worlds_.assign(worlds, World(users));
    for (World& world : worlds_) {
      for (const Edge& edge : edges) {
        if (uniform() < edge.probability)
          world[edge.to].push_back({edge.from, -std::log(uniform())});
      }
    }
  }

  int candidates() const override { return users_; }
  int advertisers() const override { return advertisers_; }

  std::vector<double> Reach(const trueseed::oracle::Assignment& assignment) const override {
    std::vector<int> seeded(users_, kNobody);
    for (int advertiser = 0; advertiser < advertisers_; ++advertiser) {
      for (const int seed : assignment[advertiser]) seeded[seed] = advertiser;
    }
    std::vector<double> reach(advertisers_);
    for (const World& world : worlds_) {
      for (const int advertiser : Spread(world, seeded)) {
        if (advertiser != kNobody) ++reach[advertiser];
      }
    }
    for (double& users : reach) users /= static_cast<double>(worlds_.size());
    return reach;
  }

 private:
  static constexpr int kNobody = -1;

  struct LiveEdge {
    int from;
    double ticket;  // exponentially distributed; it holds the chance in the user's choice
  };
  using World = std::vector<std::vector<LiveEdge>>;  // the live in-edges of each user

  // The advertiser that each user ends with. A user adopts as soon as it can, so all adopters
  // that it then sees are from the step before.
  std::vector<int> Spread(const World& world, std::vector<int> adopted) const {
    for (std::vector<int> before; before != adopted;) {
      before = adopted;
      for (int user = 0; user < users_; ++user) {
        if (before[user] == kNobody) adopted[user] = Select(world[user], before);
      }
    }
    return adopted;
  }

  // The lowest ticket wins, which alone gives odds of the count. Dividing an advertiser's tickets
  // by count ^ (exponent - 1) makes them count ^ exponent.
  int Select(const std::vector<LiveEdge>& edges, const std::vector<int>& adopted) const {
    std::pair best(std::numeric_limits<double>::infinity(), kNobody);
    for (const LiveEdge& edge : edges) {
      const int advertiser = adopted[edge.from];
      if (advertiser == kNobody) continue;
      const auto count = std::ranges::count_if(
          edges, [&](const LiveEdge& other) { return adopted[other.from] == advertiser; });
      best = std::min(best, std::pair(edge.ticket / std::pow(count, exponent_ - 1), advertiser));
    }
    return best.second;
  }

  int users_;
  int advertisers_;
  double exponent_;
  std::vector<World> worlds_;
};

}  // namespace example
