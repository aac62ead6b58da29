#include "tests/reference/enumeration.h"

#include <algorithm>
#include <bit>
#include <climits>
#include <cmath>

// The recursions are as deep as a tiny network has nodes.
// NOLINTBEGIN(misc-no-recursion)
namespace trueseed::reference {
namespace {

// For each node, the chance that each advertiser owns it; empty while it is inactive.
using Owners = std::vector<std::vector<double>>;

void AddScaled(const std::vector<double>& part, double scale, std::vector<double>& sum) {
  sum.resize(std::max(sum.size(), part.size()));
  for (size_t i = 0; i < part.size(); ++i) sum[i] += scale * part[i];
}

double Switching(const Model& model, double weight) {
  return weight < 1e-12 ? 0 : std::pow(std::min(weight, 1.0), model.switching_exponent.value_or(1));
}

// The chance that exactly the arcs of `mask` are live, among those entering one node.
double RowChance(const Network& network, const Model& model, const std::vector<int>& row,
                 unsigned mask) {
  double chance = model.spread == Spread::kCascade ? 1 : 0;
  if (model.spread == Spread::kCascade) {
    for (size_t i = 0; i < row.size(); ++i) {
      const double probability = network.arcs[row[i]].probability;
      chance *= (mask >> i & 1) != 0 ? probability : 1 - probability;
    }
    return chance;
  }
  // No arc outside a set is live unless their weight would pass the threshold.
  for (unsigned within = 0; within <= mask; ++within) {
    if ((within & ~mask) != 0) continue;
    double outside = 0;
    for (size_t i = 0; i < row.size(); ++i) {
      if ((within >> i & 1) == 0) outside += network.arcs[row[i]].probability;
    }
    chance += (std::popcount(mask ^ within) % 2 == 0 ? 1 : -1) * (1 - Switching(model, outside));
  }
  return chance;
}

class Enumerator {
 public:
  Enumerator(const Network& network, const Competition& competition)
      : network_(network), competition_(competition), reach_(competition.advertisers()) {}

  void Add(const std::vector<Placement>& effective, double chance) {
    const Model& model = competition_.model;
    Owners seeded(network_.size());
    for (const auto [node, advertiser] : effective) {
      seeded[node].resize(reach_.size());
      seeded[node][advertiser] +=
          1.0 / static_cast<double>(std::ranges::count(effective, node, &Placement::node));
    }
    if (model.adoption == Adoption::kWave && model.spread == Spread::kThreshold) {
      return ThresholdRound(Owners(network_.size()), seeded, 0, chance);
    }
    const Adjacency leaving = ArcsBy(network_, &Arc::from);
    ForEachWorld(network_, model, [&](const std::vector<char>& live, double world) {
      if (model.adoption == Adoption::kWave) return Wave(seeded, live, chance * world);
      if (model.adoption == Adoption::kArrival) return NextArrival(seeded, live, chance * world);
      AddScaled(SettleWorld(network_, leaving, live, competition_, effective), chance * world,
                reach_);
    });
  }

  const std::vector<double>& reach() const { return reach_; }

 private:
  void Credit(const Owners& owners, double chance) {
    for (int node = 0; node < network_.size(); ++node) {
      AddScaled(owners[node], chance * network_.weights[node], reach_);
    }
  }

  std::vector<Arc> Crossing(const Owners& owners, const std::vector<char>& live) const {
    std::vector<Arc> crossing;
    for (size_t i = 0; i < live.size(); ++i) {
      const Arc& arc = network_.arcs[i];
      if (live[i] != 0 && !owners[arc.from].empty() && owners[arc.to].empty())
        crossing.push_back(arc);
    }
    return crossing;
  }

  void Wave(Owners owners, const std::vector<char>& live, double chance) {
    for (int hops = 0; hops < competition_.model.max_hops.value_or(network_.size()); ++hops) {
      const std::vector<Arc> crossing = Crossing(owners, live);
      for (const Arc& arc : crossing) {
        AddScaled(owners[arc.from],
                  1.0 / static_cast<double>(std::ranges::count(crossing, arc.to, &Arc::to)),
                  owners[arc.to]);
      }
    }
    Credit(owners, chance);
  }

  // Each message under way is equally likely to be the next to arrive.
  void NextArrival(const Owners& owners, const std::vector<char>& live, double chance) {
    const std::vector<Arc> crossing = Crossing(owners, live);
    if (crossing.empty()) Credit(owners, chance);
    for (const Arc& arc : crossing) {
      Owners next = owners;
      next[arc.to] = owners[arc.from];
      NextArrival(next, live, chance / static_cast<double>(crossing.size()));
    }
  }

  // Lists the sets of users whose thresholds the nodes that are new in `now` have just passed.
  void ThresholdRound(const Owners& before, const Owners& now, int round, double chance) {
    const Model& model = competition_.model;
    if (before == now || round == model.max_hops.value_or(INT_MAX)) return Credit(now, chance);
    std::vector<double> old_weight(network_.size());
    std::vector<double> new_weight(network_.size());
    Owners offers(network_.size());
    for (const auto [from, to, weight] : network_.arcs) {
      if (now[from].empty() || !now[to].empty()) continue;
      (before[from].empty() ? new_weight : old_weight)[to] += weight;
      if (before[from].empty()) AddScaled(now[from], weight, offers[to]);
    }
    std::vector<std::pair<Owners, double>> futures = {{now, chance}};
    for (int node = 0; node < network_.size(); ++node) {
      const double passed = Switching(model, old_weight[node]);
      if (new_weight[node] == 0 || passed == 1) continue;
      const double adopts =
          (Switching(model, old_weight[node] + new_weight[node]) - passed) / (1 - passed);
      for (size_t i = futures.size(); i-- > 0;) {
        auto adopted = futures[i];
        AddScaled(offers[node], 1 / new_weight[node], adopted.first[node]);
        adopted.second *= adopts;
        futures[i].second *= 1 - adopts;
        futures.push_back(std::move(adopted));
      }
    }
    for (const auto& [next, future] : futures) ThresholdRound(now, next, round + 1, future);
  }

  const Network& network_;
  const Competition& competition_;
  std::vector<double> reach_;
};

}  // namespace

void ForEachWorld(const Network& network, const Model& model,
                  const std::function<void(const std::vector<char>&, double)>& visit) {
  const Adjacency rows = ArcsBy(network, &Arc::to);
  std::vector<char> live(network.arcs.size());
  const std::function<void(size_t, double)> choose = [&](size_t node, double chance) {
    if (node == rows.size()) return visit(live, chance);
    for (unsigned mask = 0; mask < 1U << rows[node].size(); ++mask) {
      const double row = RowChance(network, model, rows[node], mask);
      if (row < 1e-14) continue;
      for (size_t i = 0; i < rows[node].size(); ++i)
        live[rows[node][i]] = static_cast<char>(mask >> i & 1);
      choose(node + 1, chance * row);
    }
  };
  choose(0, 1);
}

std::vector<double> ExactReach(const Network& network, const Competition& competition) {
  Enumerator enumerator(network, competition);
  const std::vector<Placement>& placements = competition.placements;
  for (unsigned mask = 0; mask < 1U << placements.size(); ++mask) {
    std::vector<Placement> effective;
    double chance = 1;
    for (size_t i = 0; i < placements.size(); ++i) {
      const bool works = (mask >> i & 1) != 0;
      if (works) effective.push_back(placements[i]);
      chance *= works ? competition.model.acceptance : 1 - competition.model.acceptance;
    }
    if (chance > 0) enumerator.Add(effective, chance);
  }
  return enumerator.reach();
}

std::vector<double> ExactTotals(const Network& network, const Model& model) {
  std::vector<double> totals(size_t{1} << network.size());
  ForEachWorld(network, model, [&](const std::vector<char>& live, double chance) {
    std::vector<unsigned> reached_by(network.size());
    for (int node = 0; node < network.size(); ++node) reached_by[node] = 1U << node;
    for (int hops = 0; hops < model.max_hops.value_or(network.size()); ++hops) {
      const std::vector<unsigned> before = reached_by;
      for (size_t i = 0; i < live.size(); ++i) {
        if (live[i] != 0) reached_by[network.arcs[i].to] |= before[network.arcs[i].from];
      }
    }
    for (unsigned seeds = 0; seeds < totals.size(); ++seeds) {
      for (int node = 0; node < network.size(); ++node) {
        if ((reached_by[node] & seeds) != 0) totals[seeds] += chance * network.weights[node];
      }
    }
  });
  return totals;
}

}  // namespace trueseed::reference
// NOLINTEND(misc-no-recursion)
