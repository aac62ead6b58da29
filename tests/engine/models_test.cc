#include <cmath>
#include <numeric>

#include "server/mechanism/holdout_allocator.h"
#include "server/planning/evaluation.h"
#include "server/planning/sampled_oracle.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"
#include "tests/reference/forward_simulator.h"

namespace trueseed {
namespace {

using reference::Competition;
using reference::Network;

// Three advertisers on well-connected nodes, with a second impression on one where the model has
// them.
Competition CompetitionOn(const Graph& graph, const Model& model, std::mt19937& random) {
  std::vector<int> nodes(graph.node_count());
  std::iota(nodes.begin(), nodes.end(), 0);
  std::shuffle(nodes.begin(), nodes.begin() + 4, random);
  Competition competition = {model, {{nodes[0], 0}, {nodes[1], 1}, {nodes[2], 2}}, {1, 1, 1}};
  if (model.max_impressions > 1) competition.placements.push_back({nodes[0], 1});
  if (!IsAdditive(model.adoption)) competition.appeals = {2, 1, 0.5};
  return competition;
}

std::vector<Payoff> Sampled(const Graph& graph, const Competition& competition, uint64_t seed,
                            double precision) {
  std::vector<std::vector<NodeId>> users(1);
  std::vector<Owner> owners;
  for (const auto [node, advertiser] : competition.placements) {
    users[0].push_back(node);
    owners.push_back(advertiser);
  }
  SingleHost host;
  const PlanSpec spec = {.model = competition.model, .precision = precision, .seed = seed};
  const ShareCounts counts =
      Must(Evaluate(Sampling(graph, spec.model).tables, spec, users, {Unlimited(), host}))[0];
  const SampledOracle oracle(counts);
  std::vector<Payoff> payoffs;
  for (const Winnings& won : oracle.Divide(owners, competition.appeals).by_advertiser) {
    payoffs.push_back({oracle.Reach(won.sum), oracle.Margin(won)});
  }
  return payoffs;
}

// Dense and with paths of unequal length, so that the rules differ.
Graph TinyGraph(std::mt19937& random, Spread spread, int variant) {
  const Network network = TinyNetwork(random, 6, 10, spread);
  if (variant == 3) return GraphOf(Faint(network));
  if (variant % 3 == 0) return GraphOf(network);
  return GraphOf(network, variant % 3 == 1
                              ? Probabilities{}
                              : Probabilities{ProbabilityRule::kConstant,
                                              spread == Spread::kCascade ? 0.7 : 0.19});
}

TEST(Models, TheSamplerAndTheSimulatorAgreeWithEnumeration) {
  std::mt19937 random(1);
  for (const Model& model : AllModels()) {
    for (int variant = 0; variant < 4; ++variant) {
      SCOPED_TRACE(fmt::format("{}, variant {}", Describe(model), variant));
      const Graph graph = TinyGraph(random, model.spread, variant);
      const Network network = NetworkOf(graph);
      const Competition competition = CompetitionOn(graph, model, random);
      const std::vector<double> exact = reference::ExactReach(network, competition);
      const auto sampled = Sampled(graph, competition, random(), 0.003);
      const auto simulated = reference::Simulate(network, competition, 6000, random());
      for (int owner = 0; owner < 3; ++owner) {
        EXPECT_NEAR(sampled[owner].reach, exact[owner],
                    2.3 * sampled[owner].margin);  // 4.5 standard errors
        EXPECT_NEAR(simulated[owner].mean, exact[owner], 4.5 * simulated[owner].error + 1e-9);
      }
    }
  }
}

// Seed 0 reaches the root by two paths of two steps, seed 1 by one that it shares with seed 2, and
// seed 3 by a path of three steps.
TEST(Models, EachRuleGivesItsOwnAnswer) {
  const Graph graph = GraphOf({{0, 0, 0, 0, 0, 0, 0, 0, 0, 1},
                               {{0, 4, 1},
                                {0, 5, 1},
                                {1, 6, 1},
                                {2, 6, 1},
                                {3, 7, 1},
                                {7, 8, 1},
                                {4, 9, 1},
                                {5, 9, 1},
                                {6, 9, 1},
                                {8, 9, 1}}});
  Competition competition{{}, {}, {1, 1, 1, 1}};
  for (const auto& node : graph.Find(std::vector<std::string>{"0", "1", "2", "3"})) {
    competition.placements.push_back(
        {static_cast<int>(node.value_or(0)), static_cast<int>(competition.placements.size())});
  }
  competition.model.adoption = Adoption::kArrival;
  const std::vector<double> by_arrival = reference::ExactReach(NetworkOf(graph), competition);
  EXPECT_GT(by_arrival[3], 0.02) << "the long path is sometimes first";
  for (const auto& [adoption, shares] : std::vector<std::pair<Adoption, std::vector<double>>>{
           {Adoption::kWave, {2.0 / 3, 1.0 / 6, 1.0 / 6, 0}},
           {Adoption::kDistance, {1.0 / 3, 1.0 / 3, 1.0 / 3, 0}},
           {Adoption::kArrival, by_arrival},
           {Adoption::kOverlap, {0.25, 0.25, 0.25, 0.25}}}) {
    competition.model.adoption = adoption;
    const auto sampled = Sampled(graph, competition, 1, 0.0001);
    for (int owner = 0; owner < 4; ++owner)
      EXPECT_NEAR(sampled[owner].reach, shares[owner], 2.3 * sampled[owner].margin);
  }
}

// Checks the assumptions of the mechanisms on `value`, which gives each advertiser's reach for a
// list of owners. An owner of -1 leaves that seed out.
void CheckAssumptions(const std::function<std::vector<double>(const std::vector<int>&)>& value,
                      std::vector<int> owners, bool additive, std::mt19937& random,
                      int& unadditive) {
  const auto sum = [](const std::vector<double>& reach) {
    return std::accumulate(reach.begin(), reach.end(), 0.0);
  };
  const std::vector<double> reach = value(owners);
  const double slack = 1e-9 * (1 + sum(reach));
  std::vector<int> fewer = owners;
  const int gainer = std::exchange(fewer.back(), -1);
  const std::vector<double> before = value(fewer);
  for (int owner = 0; owner < 3; ++owner) {
    EXPECT_TRUE(owner == gainer ? reach[owner] >= before[owner] - slack
                                : reach[owner] <= before[owner] + slack)
        << "monotonicity and adverse competition";
  }
  EXPECT_GE(sum(reach), sum(before) - slack);
  for (int& owner : owners) owner = owner == 0 ? 0 : 1 + static_cast<int>(random() % 2);
  const std::vector<double> regrouped = value(owners);
  EXPECT_NEAR(sum(regrouped), sum(reach), slack) << "mechanism indifference";
  const bool indifferent = std::abs(regrouped[0] - reach[0]) <= slack;
  EXPECT_TRUE(indifferent || !additive) << "agent indifference";
  unadditive += static_cast<int>(!indifferent);
}

TEST(Models, EveryOracleAndEveryExactModelMeetsThePapersAssumptions) {
  std::mt19937 random(2);
  int unadditive = 0;
  for (const Model& model : AllModels()) {
    SCOPED_TRACE(Describe(model));
    const std::vector<double> appeals = {1, 2, 3};
    const Graph graph = GraphOf(SkewedNetwork(random(), 60, 240), {ProbabilityRule::kStrength});
    const PlanContent plan = Must(PlanOn(graph, {model, 12, 12, 0.5, 0.1})).content;
    const SampledOracle oracle(plan.shares);
    const auto by_oracle = [&](const std::vector<int>& owners) {
      const std::vector<Owner> placed(owners.begin(), std::ranges::find(owners, -1));
      const Division division = oracle.Divide(placed, appeals);
      std::vector<double> reach(3);
      for (size_t seed = 0; seed < placed.size(); ++seed)
        reach[placed[seed]] += division.by_seed[seed].sum;
      for (int owner = 0; owner < 3; ++owner)
        EXPECT_NEAR(reach[owner], division.by_advertiser[owner].sum, 1e-6);
      return reach;
    };
    const Network tiny = TinyNetwork(random, 5, 6, model.spread);
    const auto exactly = [&](const std::vector<int>& owners) {
      Competition competition = {model, {}, appeals};
      for (int seed = 0; seed < std::ssize(owners) && owners[seed] >= 0; ++seed) {
        competition.placements.push_back({seed / model.max_impressions, owners[seed]});
      }
      return reference::ExactReach(tiny, competition);
    };
    for (int trial = 0; trial < 60; ++trial) {
      std::vector<int> owners(1 + trial % 12);
      for (int& owner : owners) owner = static_cast<int>(random() % 3);
      CheckAssumptions(by_oracle, owners, IsAdditive(model.adoption), random, unadditive);
      if (owners.size() <= 4)
        CheckAssumptions(exactly, owners, IsAdditive(model.adoption), random, unadditive);
    }
  }
  EXPECT_GT(unadditive, 0) << "overlap is not additive, and the check must be able to see that";
}

TEST(Models, MarginsCoverTheExactReachAbout95PercentOfTheTime) {
  constexpr int kSeeds = 400;
  for (const Adoption adoption : {Adoption::kWave, Adoption::kOverlap}) {
    const Model model = {.adoption = adoption};
    const Graph graph = GraphOf(SkewedNetwork(1, 8, 11), {ProbabilityRule::kConstant, 0.4});
    const Network network = NetworkOf(graph);
    int covered = 0;
    int totals_covered = 0;
    for (int seed = 0; seed < kSeeds; ++seed) {
      const PlanContent plan =
          Must(PlanOn(graph, {model, 3, 3, 0.6, 0.01, static_cast<uint64_t>(seed)})).content;
      const SampledOracle oracle(plan.shares);
      SecretSource source(std::to_string(seed));
      const Outcome outcome = Must(
          HoldoutAllocator(plan.shares, oracle).Draw(SplitRule::kTable, {{2, 1}, {1, 1}}, source));
      Competition competition = {model, {}, {1, 1}};
      for (const auto& node : graph.Find(plan.seeds)) {
        competition.placements.push_back(
            {static_cast<int>(node.value_or(0)), outcome.owners[competition.placements.size()]});
      }
      const std::vector<double> exact = reference::ExactReach(network, competition);
      for (int owner = 0; owner < 2; ++owner) {
        covered += static_cast<int>(std::abs(outcome.payoffs[owner].reach - exact[owner]) <=
                                    outcome.payoffs[owner].margin);
      }
      totals_covered += static_cast<int>(std::abs(oracle.TotalReach(3) - exact[0] - exact[1]) <=
                                         oracle.TotalMargin(3));
    }
    fmt::print("covered: {:.1f}% of reaches, {:.1f}% of totals\n", 50.0 * covered / kSeeds,
               100.0 * totals_covered / kSeeds);
    EXPECT_NEAR(covered / (2.0 * kSeeds), 0.95, 0.03);
    EXPECT_NEAR(totals_covered / static_cast<double>(kSeeds), 0.95, 0.03);
  }
}

}  // namespace
}  // namespace trueseed
