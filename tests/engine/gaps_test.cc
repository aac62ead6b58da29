// A plan may fall short of its quality only where the instance does, and may never claim too much.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "server/planning/certificate.h"
#include "server/planning/knapsack.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"

namespace trueseed {
namespace {

// The textbook table, by money.
std::vector<double> BestValues(std::span<const Knapsack::Item> items, int most) {
  std::vector<double> best(most + 1);
  for (const auto [value, price] : items) {
    const auto cost = static_cast<int>(price);
    for (int sum = most; sum >= cost; --sum)
      best[sum] = std::max(best[sum], best[sum - cost] + value);
  }
  return best;
}

TEST(Knapsack, IsNeverBelowTheBestWholeItemsAndSeldomFarAbove) {
  std::mt19937 random(31);
  double excess = 0;
  int bounds = 0;
  for (int trial = 0; trial < 600; ++trial) {
    const int lowest = 1 + static_cast<int>(random() % (trial % 20 == 0 ? 90 : 900));
    const int spread = trial % 2 == 0 ? 1 + lowest / 10 : 1500;
    std::vector<Knapsack::Item> all(trial % 10 == 0 ? 400 : 1 + random() % 30);
    for (Knapsack::Item& item : all) {
      item.cost = lowest + static_cast<int>(random() % spread);
      item.value =
          item.cost * (1 + static_cast<double>(random() % 1000) / (trial % 4 < 2 ? 500 : 1e6));
    }
    Knapsack knapsack = {.outsider_rate = trial % 3 == 0 ? 1.5 : 0, .lowest_cost = 1.0 * lowest};
    std::ranges::copy_if(all, std::back_inserter(knapsack.items), [&](const Knapsack::Item& item) {
      return item.value > knapsack.outsider_rate * item.cost;
    });
    const int most = lowest + static_cast<int>(random() % 4000);
    const std::vector<double> limits = {std::floor(most * 0.8), most - 1.0, 1.0 * most};
    const std::vector<double> best = BestValues(all, most);
    const std::vector<double> bound = knapsack.Most(limits);
    for (size_t i = 0; i < limits.size(); ++i) {
      const double truth = best[static_cast<size_t>(limits[i])];
      ASSERT_GE(bound[i], truth * (1 - 1e-12)) << trial;
      if (knapsack.outsider_rate > 0 || truth == 0) continue;
      excess += bound[i] / truth - 1;
      ++bounds;
    }
  }
  EXPECT_LT(excess / bounds, 0.01);
}

// Among these are graphs with a giant component, and with one user who outweighs it.
TEST(Gaps, EqualCostsCertifyWhatNoCostsDo) {
  for (int trial = 0; trial < 24; ++trial) {
    const int nodes = trial % 4 == 0 ? 2000 : 150;
    reference::Network network = SkewedNetwork(trial, nodes, 10 * nodes);
    if (trial % 3 == 0) network.weights[nodes - 1] = nodes / 4.0;
    const Graph graph = trial % 2 == 0 ? GraphOf(network, {ProbabilityRule::kConstant, 0.25})
                                       : GraphOf(network, {});
    PlanSpec spec = {.min_seeds = 1 + trial / 16, .max_seeds = 5 + trial % 7, .precision = 0.5};
    spec.seed = trial;
    const BuiltPlan plain = Must(PlanOn(graph, spec));
    const std::vector<int64_t> costs(nodes, 100);
    spec.pricing = {costs, int64_t{100} * spec.min_seeds,
                    int64_t{100} * std::exchange(spec.max_seeds, 0) + trial};
    const BuiltPlan priced = Must(PlanOn(graph, spec));
    EXPECT_EQ(priced.ending, plain.ending) << trial;
    for (int64_t sum = spec.pricing.min_micros; sum <= spec.pricing.max_micros; sum += 50) {
      EXPECT_GE(priced.content.RatioFor(sum),
                std::min(spec.quality, plain.content.RatioAt(static_cast<int>(sum / 100)) - 0.01))
          << "trial " << trial << ", sum " << sum;
    }
  }
}

// Fractions of seeds would nearly double what a sum just short of two seeds can buy.
TEST(Gaps, NearlyEqualCostsLeaveNone) {
  const Graph graph = GraphOf(SkewedNetwork(3, 300, 1500), {});
  std::vector<int64_t> costs(graph.node_count());
  for (size_t node = 0; node < costs.size(); ++node) costs[node] = node < 100 ? 100 : 101;
  costs.back() = 150;
  EXPECT_EQ(Must(PlanOn(graph, {.precision = 0.5, .pricing = {costs, 101, 550}})).ending,
            Ending::kQuality);
}

// A sum of 1 buys only user 0, so every ladder starts there. A sum of 10 then cannot buy user 1,
// who alone is worth four times as much.
TEST(Gaps, ADearHubLeavesARealOne) {
  const Graph graph = GraphOf({{1, 1, 3}, {{1, 2, 1}}}, {ProbabilityRule::kColumn}, {0, 1});
  std::vector<int64_t> costs(3, 10);
  costs[graph.Find(std::vector<std::string>{"0"})[0].value_or(0)] = 1;
  const BuiltPlan built = Must(PlanOn(graph, {.pricing = {costs, 1, 11}}));
  EXPECT_EQ(built.ending, Ending::kGap);
  EXPECT_LE(built.content.RatioFor(10), 0.25);
  EXPECT_GE(built.content.RatioFor(10), 0.23);
  EXPECT_GE(built.content.RatioFor(11), 0.9);
}

TEST(Certificate, WithCostsKeepsARatioOnlyIfItServesNoLargerSum) {
  const Graph graph = GraphOf(SkewedNetwork(1, 50, 200), {});
  Bench bench(graph, {});
  std::vector<int64_t> costs(graph.node_count(), 10);
  costs[3] = 5;
  const PlanSpec spec = {.pricing = {costs, 10, 30}};
  Certificate certificate(bench.shards, spec);
  Must(certificate.Open({0, 1, 2}, 0));
  Must(certificate.Gather(5000, 3, 0));
  Multipliers halves;
  for (size_t shard = 0; shard < bench.shards.size(); ++shard)
    halves.emplace_back(certificate.evidence().rows(shard).size(), kWhole / 2);
  certificate.Judge(1, 3, halves, 0.1);
  Must(certificate.Open({0, 1, 3}, 0));
  EXPECT_GT(certificate.ratio(2), 0);
  EXPECT_EQ(certificate.ratio(3), 0);
  Must(certificate.Open({0, 1, 2}, 0));
  EXPECT_GT(certificate.ratio(1), 0);
  EXPECT_EQ(certificate.ratio(2), 0);
}

// Sets of impressions are masks of SeedIds here. A sample of users has all their copies.
double ChanceToCover(const Model& model, unsigned sample, unsigned impressions) {
  return 1 - std::pow(1 - model.acceptance, std::popcount(sample & impressions));
}

// The logarithm of a bet's outcome on the samples of users, straight from its definition.
double OutcomeOnUsers(const SampleStore& store, unsigned chosen, unsigned rival, double stake,
                      double ratio) {
  const Sampler& sampler = store.shards().sampler();
  const Model& model = sampler.model();
  double outcome = 0;
  for (SeedId seed = 0; seed < sampler.seed_universe(); ++seed) {
    outcome += stake * static_cast<double>(store.size()) * sampler.OwnShare(seed) *
               ((chosen >> seed & 1) - ratio * (rival >> seed & 1));
  }
  std::vector<int> counts(size_t{1} << sampler.seed_universe());
  for (size_t shard = 0; shard < store.shards().size(); ++shard) {
    store.stored(shard).ForEachSample([&](std::span<const SeedId> users) {
      unsigned sample = 0;
      for (const SeedId user : users) sample |= ((1U << model.max_impressions) - 1) << user;
      ++counts[sample];
    });
  }
  for (unsigned sample = 0; sample < counts.size(); ++sample) {
    if (counts[sample] == 0) continue;
    outcome += counts[sample] * std::log(1 + stake * (ChanceToCover(model, sample, chosen) -
                                                      ratio * ChanceToCover(model, sample, rival)));
  }
  return outcome;
}

TEST(Certificate, OnUsersStatesOnlyRatiosAtWhichItsBetBeatsEveryRival) {
  constexpr int kSeeds = 8;
  std::mt19937 random(32);
  int stated = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const Model model = {.acceptance = 0.05 + 0.15 * (trial % 7), .max_impressions = 1 + trial % 2};
    const int nodes = kSeeds / model.max_impressions;
    const reference::Network network = TinyNetwork(random, nodes, 2 * nodes, Spread::kCascade);
    const Graph graph = GraphOf(trial % 3 == 0 ? Faint(network) : network);
    Bench bench(graph, model);
    const PlanSpec spec = {.model = model, .max_seeds = 5, .seed = random()};
    Certificate certificate(bench.shards, spec);
    std::vector<SeedId> ladder(kSeeds);
    std::iota(ladder.begin(), ladder.end(), 0);
    std::ranges::shuffle(ladder, random);
    Must(certificate.Open(ladder, 0));
    Must(certificate.GatherUsers(2000));
    Multipliers multipliers(bench.shards.size(), std::vector<uint8_t>(2000));
    for (std::vector<uint8_t>& shard : multipliers) {
      for (uint8_t& multiplier : shard)
        multiplier = trial % 4 == 0 ? random() : kWhole - 51 * (trial % 6);
    }
    const double stake = certificate.StakeNear(0.1 * (1 + trial % 8));
    certificate.JudgeUsers(1, 5, multipliers, stake);
    unsigned chosen = 0;
    for (int total = 1; total <= 5; ++total) {
      chosen |= 1U << ladder[total - 1];
      const double ratio = certificate.ratio(total);
      stated += static_cast<int>(ratio > 0);
      for (unsigned rival = 0; ratio > 0 && rival < 1U << kSeeds; ++rival) {
        if (std::popcount(rival) != total) continue;
        ASSERT_GE(OutcomeOnUsers(certificate.user_samples(), chosen, rival, stake, ratio),
                  certificate.LogOdds(total) - 1e-9)
            << "trial " << trial << ", total " << total;
      }
    }
  }
  EXPECT_GT(stated, 1000);
}

// From the reach of each set of users who adopt.
double ReachOfImpressions(std::span<const double> totals, const Model& model,
                          unsigned impressions) {
  const unsigned copies = (1U << model.max_impressions) - 1;
  double reach = 0;
  for (unsigned adopters = 0; adopters < totals.size(); ++adopters) {
    double chance = 1;
    for (int user = 0; 1U << user < totals.size(); ++user) {
      const double adopts =
          ChanceToCover(model, copies << user * model.max_impressions, impressions);
      chance *= (adopters >> user & 1) != 0 ? adopts : 1 - adopts;
    }
    reach += chance * totals[adopters];
  }
  return reach;
}

TEST(Certificate, WithAcceptanceIsNeverAboveTheRatioFoundByBruteForce) {
  constexpr int kSeeds = 8;
  std::mt19937 random(33);
  int needless_gaps = 0;
  for (int trial = 0; trial < 150; ++trial) {
    const Model model = {.acceptance = 0.15 + 0.15 * (trial % 5), .max_impressions = 1 + trial % 2};
    const int nodes = kSeeds / model.max_impressions;
    reference::Network network = TinyNetwork(random, nodes, nodes + 3, Spread::kCascade);
    for (reference::Arc& arc : network.arcs) arc.probability = std::sqrt(arc.probability);
    const Graph graph = GraphOf(network);
    PlanSpec spec = {.model = model, .max_seeds = 4, .precision = 0.5, .seed = random()};
    std::vector<int64_t> costs(nodes, 1);
    if (trial % 3 == 0) {
      for (int node = 1; node < nodes; ++node) costs[node] += static_cast<int64_t>(random() % 2);
      spec.pricing = {costs, 2, 4};
    }
    const std::vector<double> totals = reference::ExactTotals(NetworkOf(graph), {});
    std::vector<double> best(5);
    for (unsigned rival = 0; rival < 1U << kSeeds; ++rival) {
      int64_t sum = 0;
      for (int seed = 0; seed < kSeeds; ++seed)
        sum += (rival >> seed & 1) * costs[seed / model.max_impressions];
      const double reach = sum <= 4 ? ReachOfImpressions(totals, model, rival) : 0;
      for (; sum <= 4; ++sum) best[sum] = std::max(best[sum], reach);
    }
    const PlanContent plan = Must(PlanOn(graph, spec)).content;
    std::vector<unsigned> prefixes = {0};
    for (const std::optional<NodeId> node : graph.Find(plan.seeds)) {
      const unsigned first = 1U << node.value_or(0) * model.max_impressions;
      prefixes.push_back(prefixes.back() + first * ((prefixes.back() & first) != 0 ? 2 : 1));
    }
    for (int64_t sum = spec.priced() ? 2 : 1; sum <= 4; ++sum) {
      const double ratio =
          ReachOfImpressions(totals, model, prefixes[plan.TotalFor(sum)]) / best[sum];
      ASSERT_LE(plan.RatioFor(sum), ratio + 1e-6) << "trial " << trial << ", sum " << sum;
      needless_gaps += static_cast<int>(!spec.priced() && ratio > 0.97 && plan.RatioFor(sum) < 0.9);
    }
  }
  EXPECT_EQ(needless_gaps, 0);
}

TEST(Gaps, AcceptanceLeavesNoneOnAGiantComponentAndGivesOnePlanOnAnyThreads) {
  const Graph graph = GraphOf(SkewedNetwork(5, 400, 4000), {ProbabilityRule::kConstant, 0.3});
  const PlanSpec spec = {.model = {.acceptance = 0.3}, .max_seeds = 12, .precision = 0.5};
  const BuiltPlan built = Must(PlanOn(graph, spec));
  EXPECT_EQ(built.ending, Ending::kQuality);
  EXPECT_EQ(Must(PlanOn(graph, spec, 3)).content.Digest(), built.content.Digest());
}

}  // namespace
}  // namespace trueseed
