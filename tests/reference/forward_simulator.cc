#include "tests/reference/forward_simulator.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <numeric>
#include <queue>
#include <random>
#include <tuple>

namespace trueseed::reference {
namespace {

constexpr int kNobody = -1;

class Simulator {
 public:
  Simulator(const Network& network, const Competition& competition, uint64_t seed)
      : network_(network),
        competition_(competition),
        model_(competition.model),
        leaving_(ArcsBy(network, &Arc::from)),
        random_(seed) {}

  std::vector<double> Run() {
    std::vector<Placement> effective;
    for (const Placement& placement : competition_.placements) {
      if (Uniform() < model_.acceptance) effective.push_back(placement);
    }
    std::ranges::shuffle(effective, random_);
    // With one live in-edge at most, the additive rules are all the same process.
    const bool linear = model_.spread == Spread::kThreshold && !model_.switching_exponent;
    if (model_.adoption == Adoption::kWave || (linear && model_.adoption != Adoption::kOverlap)) {
      return Total(Rounds(effective));
    }
    if (model_.adoption == Adoption::kArrival) return Total(Race(effective));
    return SettleWorld(network_, leaving_, World(), competition_, effective);
  }

 private:
  struct User {
    double threshold = -1;  // drawn when first needed
    double active_weight = 0;
    double round_weight = 0;  // of the neighbours that it may copy in this round
    int model_to_copy = kNobody;
  };

  double Uniform() { return static_cast<double>(random_() >> 11) * 0x1p-53; }

  bool Adopts(User& user) {
    if (model_.spread == Spread::kCascade) return true;
    if (user.threshold < 0) user.threshold = Uniform();
    return std::pow(user.active_weight, model_.switching_exponent.value_or(1)) > user.threshold;
  }

  std::vector<int> Rounds(const std::vector<Placement>& effective) {
    std::vector<int> owners(network_.size(), kNobody);
    users_.assign(network_.size(), {});
    std::vector<int> newly_active;
    for (const auto [node, advertiser] : effective) {
      if (std::exchange(owners[node], advertiser) == kNobody) newly_active.push_back(node);
    }
    const bool cascade = model_.spread == Spread::kCascade;
    for (int round = 0; !newly_active.empty() && round < model_.max_hops.value_or(INT_MAX);
         ++round) {
      std::vector<int> approached;
      for (const int node : newly_active) {
        for (const int number : leaving_[node]) {
          const Arc& arc = network_.arcs[number];
          if (cascade ? Uniform() >= arc.probability : arc.probability == 0) continue;
          if (owners[arc.to] != kNobody) continue;
          User& user = users_[arc.to];
          const double weight = cascade ? 1 : arc.probability;
          if (user.round_weight == 0) approached.push_back(arc.to);
          user.active_weight += weight;
          user.round_weight += weight;
          if (Uniform() * user.round_weight < weight) user.model_to_copy = owners[node];
        }
      }
      newly_active.clear();
      for (const int node : approached) {
        users_[node].round_weight = 0;
        if (!Adopts(users_[node])) continue;
        owners[node] = users_[node].model_to_copy;
        newly_active.push_back(node);
      }
    }
    return owners;
  }

  std::vector<int> Race(const std::vector<Placement>& effective) {
    const std::vector<char> live = World();
    std::vector<int> owners(network_.size(), kNobody);
    using Message = std::tuple<double, int, int>;  // time, node, advertiser
    std::priority_queue<Message, std::vector<Message>, std::greater<>> messages;
    std::vector<int> seeded(network_.size(), kNobody);
    for (const auto [node, advertiser] : effective) seeded[node] = advertiser;
    for (const Placement& placement : effective)
      messages.emplace(0, placement.node, seeded[placement.node]);
    while (!messages.empty()) {
      const auto [time, node, advertiser] = messages.top();
      messages.pop();
      if (owners[node] != kNobody) continue;
      owners[node] = advertiser;
      for (const int arc : leaving_[node]) {
        if (live[arc] == 0 || owners[network_.arcs[arc].to] != kNobody) continue;
        messages.emplace(time + std::exponential_distribution<>()(random_), network_.arcs[arc].to,
                         advertiser);
      }
    }
    return owners;
  }

  int64_t Draws() {
    if (!model_.switching_exponent) return 1;
    const double x = std::gamma_distribution<>(*model_.switching_exponent)(random_);
    const double y = std::gamma_distribution<>(1 - *model_.switching_exponent)(random_);
    return 1 +
           std::geometric_distribution<int64_t>(std::clamp(x / (x + y), 1e-9, 1 - 1e-9))(random_);
  }

  std::vector<char> World() {
    std::vector<char> live(network_.arcs.size());
    if (model_.spread == Spread::kCascade) {
      for (size_t arc = 0; arc < live.size(); ++arc) {
        live[arc] = static_cast<char>(Uniform() < network_.arcs[arc].probability);
      }
      return live;
    }
    if (entering_.empty()) entering_ = ArcsBy(network_, &Arc::to);
    for (const std::vector<int>& arcs : entering_) {
      int64_t draws = Draws();  // shared out among the arcs, one after another
      double weight_left = 1;
      for (size_t i = 0; i < arcs.size() && draws > 0; ++i) {
        const double weight = network_.arcs[arcs[i]].probability;
        const double chance = weight >= weight_left ? 1 : weight / weight_left;
        int64_t taken = 0;
        if (draws < 32) {
          for (int64_t draw = 0; draw < draws; ++draw)
            taken += static_cast<int>(Uniform() < chance);
        } else {
          taken = std::binomial_distribution<int64_t>(draws, chance)(random_);
        }
        live[arcs[i]] = static_cast<char>(taken > 0);
        draws -= taken;
        weight_left -= weight;
      }
    }
    return live;
  }

  std::vector<double> Total(const std::vector<int>& owners) const {
    std::vector<double> reach(competition_.advertisers());
    for (int node = 0; node < network_.size(); ++node) {
      if (owners[node] != kNobody) reach[owners[node]] += network_.weights[node];
    }
    return reach;
  }

  const Network& network_;
  const Competition& competition_;
  const Model& model_;
  const Adjacency leaving_;
  Adjacency entering_;
  std::vector<User> users_;
  std::mt19937_64 random_;
};

template <typename Run>
std::vector<Estimate> Average(const Competition& competition, int runs, Run run_once) {
  std::vector<Estimate> estimates(competition.advertisers() + 1);
  std::vector<double> squares(estimates.size());
  for (int run = 0; run < runs; ++run) {
    std::vector<double> reach = run_once();
    reach.push_back(std::accumulate(reach.begin(), reach.end(), 0.0));
    for (size_t i = 0; i < reach.size(); ++i) {
      estimates[i].mean += reach[i] / runs;
      squares[i] += reach[i] * reach[i] / runs;
    }
  }
  for (size_t i = 0; i < estimates.size(); ++i) {
    const double variance = std::max(0.0, squares[i] - estimates[i].mean * estimates[i].mean);
    estimates[i].error = std::sqrt(variance / (runs - 1));
  }
  return estimates;
}

}  // namespace

std::vector<Estimate> Simulate(const Network& network, const Competition& competition, int runs,
                               uint64_t seed) {
  Simulator simulator(network, competition, seed);
  return Average(competition, runs, [&] { return simulator.Run(); });
}

std::vector<Estimate> SimulateInTurn(const Network& network, const Competition& competition,
                                     int runs, uint64_t seed) {
  std::vector<std::vector<Arc>> leaving(network.size());
  for (const Arc& arc : network.arcs) leaving[arc.from].push_back(arc);
  std::mt19937_64 random(seed);
  const auto happens = [&](double chance) {
    return static_cast<double>(static_cast<int64_t>(random() >> 11)) * 0x1p-53 < chance;
  };
  return Average(competition, runs, [&] {
    std::vector<double> added(competition.advertisers());
    std::vector<char> reached(network.size());
    std::vector<int> waiting;
    for (int advertiser = 0; advertiser < competition.advertisers(); ++advertiser) {
      const auto offer = [&](int node, double chance) {
        if (reached[node] != 0 || !happens(chance)) return;
        reached[node] = 1;
        added[advertiser] += network.weights[node];
        waiting.push_back(node);
      };
      for (const Placement& placement : competition.placements) {
        if (placement.advertiser == advertiser) offer(placement.node, competition.model.acceptance);
      }
      while (!waiting.empty()) {
        const int node = waiting.back();
        waiting.pop_back();
        for (const Arc& arc : leaving[node]) offer(arc.to, arc.probability);
      }
    }
    return added;
  });
}

}  // namespace trueseed::reference
