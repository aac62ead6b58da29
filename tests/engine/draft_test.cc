#include "server/mechanism/draft.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/mechanism/joint_figures.h"
#include "tests/engine/fixtures.h"
#include "tests/engine/paper_examples.h"
#include "tests/reference/enumeration.h"

namespace trueseed {
namespace {

using Rungs = std::vector<Draft::Rung>;
using Bought = std::vector<std::vector<Draft::Rung>>;  // by advertiser
using Valuation = std::function<double(const Bought& bought, Owner owner)>;

Bought BoughtBy(const Draft& draft, size_t start, const Amounts& reports) {
  const std::vector<Holding> holdings = draft.Picks(start);
  Bought bought(reports.size());
  auto holding = holdings.begin();
  for (const Rungs& ladder : draft.ladders()) {
    for (const Draft::Rung& rung : ladder) {
      if (holding->IsBought(reports)) bought[holding->owner].push_back(rung);
      ++holding;
    }
  }
  return bought;
}

// Raises one advertiser's report step by step, against random rivals, at every start.
void CheckEveryDraw(const Draft& draft, const Amounts& caps, const Valuation& value,
                    std::mt19937& random) {
  Amounts reports;
  for (const int64_t cap : caps) reports.push_back(static_cast<int64_t>(random() % (cap + 1)));
  const auto owner = static_cast<Owner>(random() % caps.size());
  for (size_t start = 0; start < draft.starts(); ++start) {
    reports[owner] = 0;
    const Bought without = BoughtBy(draft, start, reports);
    for (double before = 0; reports[owner] <= caps[owner]; ++reports[owner]) {
      const Bought bought = BoughtBy(draft, start, reports);
      std::vector<uint32_t> sold;
      for (size_t each = 0; each < caps.size(); ++each) {
        int64_t charge = 0;
        for (const auto& [seed, cost] : bought[each]) {
          ASSERT_EQ(std::ranges::count(sold, seed), 0);
          sold.push_back(seed);
          charge += cost;
        }
        ASSERT_LE(charge, reports[each]);
        ASSERT_TRUE(each == owner || std::ranges::equal(bought[each], without[each], {},
                                                        &Draft::Rung::seed, &Draft::Rung::seed));
      }
      const double now = value(bought, owner);
      ASSERT_GE(now, before - 1e-9 * (1 + before));
      before = now;
    }
  }
}

Rungs ShuffledRungs(std::span<const int64_t> costs, std::mt19937& random) {
  Rungs rungs;
  for (uint32_t seed = 0; seed < costs.size(); ++seed) rungs.push_back({seed, costs[seed]});
  std::ranges::shuffle(rungs, random);
  return rungs;
}

std::vector<int64_t> SomeCosts(size_t count, int most, std::mt19937& random) {
  std::vector<int64_t> costs(count);
  for (int64_t& cost : costs) cost = 1 + static_cast<int64_t>(random() % most);
  return costs;
}

// For each user, the chance that one of these seeds reaches it.
std::vector<double> ChancesOf(const reference::Network& network, const Rungs& seeds) {
  std::vector<double> chances(network.size());
  reference::ForEachWorld(network, {}, [&](const std::vector<char>& live, double probability) {
    std::vector<char> reached(network.size());
    for (const Draft::Rung& rung : seeds) reached[rung.seed] = 1;
    for (int step = 0; step < network.size(); ++step) {
      for (size_t arc = 0; arc < live.size(); ++arc) {
        if (live[arc] != 0 && reached[network.arcs[arc].from] != 0)
          reached[network.arcs[arc].to] = 1;
      }
    }
    for (int user = 0; user < network.size(); ++user)
      chances[user] += reached[user] != 0 ? probability : 0;
  });
  return chances;
}

// The OR model, by its definition.
double ExactOrReach(std::span<const reference::Network> networks, std::span<const double> appeals,
                    const Bought& bought, Owner owner) {
  std::vector<std::vector<double>> chances;
  chances.reserve(networks.size());
  for (size_t each = 0; each < networks.size(); ++each)
    chances.push_back(ChancesOf(networks[each], bought[each]));
  double reach = 0;
  for (int user = 0; user < networks[0].size(); ++user) {
    for (unsigned heard = 0; heard < 1U << networks.size(); ++heard) {
      double chance = 1;
      double appeal = 0;
      for (size_t each = 0; each < networks.size(); ++each) {
        const bool hears = (heard >> each & 1) != 0;
        chance *= hears ? chances[each][user] : 1 - chances[each][user];
        appeal += hears ? appeals[each] : 0;
      }
      if ((heard >> owner & 1) != 0)
        reach += networks[owner].weights[user] * chance * appeals[owner] / appeal;
    }
  }
  return reach;
}

TEST(Draft, NoLowerReportPaysInAnyDrawUnderAnyRule) {
  constexpr int kNodes = 6;
  std::mt19937 random(17);
  const std::vector<Model> models = AllModels();
  for (int trial = 0; trial < 2000; ++trial) {
    const Model& model = models[trial % models.size()];
    const reference::Network network = TinyNetwork(random, kNodes, 5, model.spread);
    const Amounts caps = SomeCosts(2 + trial % 3, trial % 5 == 0 ? 4 : 2, random);
    const Draft draft({ShuffledRungs(SomeCosts(kNodes, trial % 5 == 0 ? 3 : 1, random), random)},
                      caps, caps);
    const auto value = [&](const Bought& bought, Owner owner) {
      reference::Competition competition = {model};
      for (int each = 0; each < std::ssize(bought); ++each) {
        competition.appeals.push_back(IsAdditive(model.adoption) ? 1 : 1 + each);
        for (const Draft::Rung& rung : bought[each])
          competition.placements.push_back({static_cast<int>(rung.seed), each});
      }
      return reference::ExactReach(network, competition)[owner];
    };
    ASSERT_NO_FATAL_FAILURE(CheckEveryDraw(draft, caps, value, random)) << trial << Describe(model);
  }
}

TEST(Draft, NoLowerReportPaysInAnyDrawOnOwnPlans) {
  constexpr int kNodes = 6;
  const std::vector<double> appeals = {1, 3, 0.5};
  std::mt19937 random(18);
  for (int trial = 0; trial < 2000; ++trial) {
    std::vector<reference::Network> networks;
    std::vector<Rungs> ladders;
    for (size_t each = 0; each < appeals.size(); ++each) {
      networks.push_back(TinyNetwork(random, kNodes, 4, Spread::kCascade));
      ladders.push_back(ShuffledRungs(SomeCosts(kNodes, trial % 2 == 0 ? 3 : 1, random), random));
    }
    const Amounts caps = SomeCosts(appeals.size(), trial % 2 == 0 ? 4 : 2, random);
    const auto value = [&](const Bought& bought, Owner owner) {
      return ExactOrReach(networks, appeals, bought, owner);
    };
    ASSERT_NO_FATAL_FAILURE(CheckEveryDraw(Draft(ladders, caps, caps), caps, value, random))
        << trial;
  }
}

TEST(Draft, NoLowerReportPaysInThePapersCounterExamples) {
  std::mt19937 random(19);
  for (const reference::ExactOracle& oracle :
       {SharedAudience(), PollutedPair(), UnluckyTurn(), CrowdedUser()}) {
    Rungs ladder;
    for (int seed = 0; seed < oracle.max_seeds(); ++seed)
      ladder.push_back({static_cast<uint32_t>(seed), 1});
    // Unsold seeds go to one more advertiser, whose appeal is too small to count.
    const auto value = [&](const Bought& bought, Owner owner) {
      std::vector<Owner> owners(ladder.size(), static_cast<Owner>(bought.size()));
      std::vector<double> appeals(bought.size(), 1);
      appeals.push_back(1e-15);
      for (size_t each = 0; each < bought.size(); ++each) {
        for (const Draft::Rung& rung : bought[each]) owners[rung.seed] = static_cast<Owner>(each);
      }
      return oracle.Divide(owners, appeals).by_advertiser[owner].sum;
    };
    for (int trial = 0; trial < 300; ++trial) {
      const Amounts caps = SomeCosts(2 + trial % 2, 3, random);
      ASSERT_NO_FATAL_FAILURE(CheckEveryDraw(Draft({ladder}, caps, caps), caps, value, random))
          << trial;
    }
  }
}

TEST(Draft, GivesEachItsCapAndTheFirstSeedInProportion) {
  std::mt19937 random(20);
  for (int trial = 0; trial < 200; ++trial) {
    const Amounts caps = SomeCosts(1 + trial % 5, 9, random);
    const int64_t total = std::accumulate(caps.begin(), caps.end(), int64_t{0});
    const Draft draft({ShuffledRungs(Amounts(total, 1), random)}, caps, caps);
    Amounts firsts(caps.size());
    for (size_t start = 0; start < draft.starts(); ++start) {
      ++firsts[draft.Picks(start)[0].owner];
      const Bought bought = BoughtBy(draft, start, caps);
      for (size_t each = 0; each < caps.size(); ++each) ASSERT_EQ(bought[each].size(), caps[each]);
    }
    for (size_t each = 0; each < caps.size(); ++each)
      ASSERT_EQ(firsts[each] * total, caps[each] * draft.starts());
  }
}

// Each advertiser holds these users, and reports enough for them.
struct Lineup {
  Lineup(const Bought& bought, std::span<const SpreadTables> tables, const Model& model) {
    for (const SpreadTables& own : tables) lists.push_back({&own, model});
    for (size_t each = 0; each < bought.size(); ++each) {
      SeedList& list = lists[each % lists.size()];
      for (const Draft::Rung& rung : bought[each]) {
        list.users.push_back(
            list.tables->graph().Find(std::vector{std::to_string(rung.seed)})[0].value_or(0));
        holdings.push_back({static_cast<Owner>(each), 1});
      }
    }
  }

  std::vector<SeedList> lists;
  std::vector<Holding> holdings;
};

TEST(JointSample, CoversTheExactReachInSharedAndInSeparateWorlds) {
  constexpr int kNodes = 6;
  const std::vector<double> unequal = {1, 3, 0.5};
  const std::vector<Model> models = AllModels();
  std::mt19937 random(21);
  SingleHost host;
  int covered = 0;
  int figures = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const bool separate = trial % 2 == 0;
    const Model model = separate ? Model() : models[trial / 2 % models.size()];
    const std::vector<double> appeals =
        separate || !IsAdditive(model.adoption) ? unequal : std::vector<double>(3, 1);
    std::vector<reference::Network> networks;
    std::vector<Graph> graphs;
    graphs.reserve(3);
    std::vector<SpreadTables> tables;
    for (int each = 0; each < (separate ? 3 : 1); ++each)
      graphs.push_back(
          GraphOf(networks.emplace_back(TinyNetwork(random, kNodes, 7, model.spread))));
    tables.reserve(graphs.size());
    for (const Graph& graph : graphs)
      tables.push_back(Must(SpreadTables::Create(graph, model, Unlimited())));
    const Bought bought = {{{0, 1}, {1, 1}}, {{separate ? 1U : 2U, 1}}, {{3, 1}}};
    const Lineup lineup(bought, tables, model);
    const JointSample sample =
        Must(SampleJointly(lineup.lists, separate, 0.03, trial, {Unlimited(), host}));
    const auto split = JointFigures(sample, appeals).Value(lineup.holdings, {1, 1, 1});
    for (Owner each = 0; each < 3; ++each, ++figures) {
      const double exact =
          separate ? ExactOrReach(networks, appeals, bought, each)
                   : reference::ExactReach(
                         networks[0], {model, {{0, 0}, {1, 0}, {2, 1}, {3, 2}}, appeals})[each];
      const auto [reach, margin] = split.by_advertiser[each];
      ASSERT_NEAR(reach, exact, 2.5 * margin + 1e-6) << trial << Describe(model);
      covered += static_cast<int>(std::abs(reach - exact) <= margin + 1e-6);
    }
  }
  EXPECT_GT(covered, 0.92 * figures);
}

TEST(JointSample, CertifiesNoMoreOfThePrefixThanTheBoughtSeedsReach) {
  constexpr int kNodes = 7;
  const std::vector<double> appeals = {1, 1};
  std::mt19937 random(22);
  SingleHost host;
  double certified = 0;
  double truth = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const Graph graph = GraphOf(TinyNetwork(random, kNodes, 9, Spread::kCascade));
    const std::vector<double> totals = reference::ExactTotals(NetworkOf(graph), {});
    const Sampling sampling(graph, {});
    const SeedList list = {&sampling.tables, {}, {0, 1, 2, 3, 4, 5}};
    const JointSample sample =
        Must(SampleJointly(std::span(&list, 1), false, 0.02, trial, {Unlimited(), host}));
    const std::vector<Holding> holdings = {{0, 1}, {1, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}};
    if (totals[0b111] == 0) continue;
    const double share = JointFigures(sample, appeals).ShareOfPrefix(holdings, {3, 0}, 3, 1e-4);
    ASSERT_LE(share * totals[0b111], totals[0b10101] + 1e-9) << trial;
    certified += share;
    truth += std::min(1.0, totals[0b10101] / totals[0b111]);
  }
  EXPECT_GT(certified, 0.9 * truth);
}

}  // namespace
}  // namespace trueseed
