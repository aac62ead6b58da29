#include "server/planning/certificate.h"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "server/planning/greedy.h"
#include "server/planning/multipliers.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"

namespace trueseed {
namespace {

// The samples of a tiny graph as bit masks. One that stopped has every bit.
std::vector<unsigned> MasksOf(const SampleStore& store) {
  std::vector<unsigned> masks(store.stopped(), ~0U);
  for (size_t shard = 0; shard < store.shards().size(); ++shard) {
    store.stored(shard).ForEachSample([&](std::span<const SeedId> sample) {
      unsigned& mask = masks.emplace_back();
      for (const SeedId seed : sample) mask |= 1U << seed;
    });
  }
  return masks;
}

unsigned MaskOf(std::span<const SeedId> seeds) {
  return std::accumulate(seeds.begin(), seeds.end(), 0U,
                         [](unsigned mask, SeedId seed) { return mask | 1U << seed; });
}

// The own shares of a set, in samples.
double OwnOf(const SampleStore& store, unsigned set) {
  double own = 0;
  for (SeedId seed = 0; set >> seed != 0; ++seed)
    own += (set >> seed & 1) * store.shards().sampler().OwnShare(seed);
  return own * static_cast<double>(store.size());
}

// The logarithm of a bet's outcome against the worst rival, straight from its definition.
double WorstOutcome(const SampleStore& store, unsigned chosen, double stake, double ratio) {
  const std::vector<unsigned> masks = MasksOf(store);
  double worst = HUGE_VAL;
  for (unsigned rival = 0; rival < 1U << store.shards().sampler().seed_universe(); ++rival) {
    if (std::popcount(rival) != std::popcount(chosen)) continue;
    std::array<int, 4> counts{};
    for (const unsigned mask : masks)
      ++counts[((mask & chosen) != 0 ? 1 : 0) + ((mask & rival) != 0 ? 2 : 0)];
    worst =
        std::min(worst, counts[1] * std::log(1 + stake) + counts[2] * std::log(1 - stake * ratio) +
                            counts[3] * std::log(1 + stake * (1 - ratio)) +
                            stake * (OwnOf(store, chosen) - ratio * OwnOf(store, rival)));
  }
  return worst;
}

std::vector<SeedId> ShuffledSeeds(std::mt19937& random, size_t count) {
  std::vector<SeedId> seeds(count);
  std::iota(seeds.begin(), seeds.end(), 0);
  std::ranges::shuffle(seeds, random);
  return seeds;
}

// Ladders, stops, floors and multipliers are all arbitrary here, as a bad guess might leave them.
TEST(Certificate, StatesOnlyRatiosAtWhichSomeBetBeatsEveryRival) {
  constexpr int kNodes = 8;
  std::mt19937 random(3);
  int stated = 0;
  for (int trial = 0; trial < 600; ++trial) {
    const reference::Network network = TinyNetwork(random, kNodes, 14, Spread::kCascade);
    const Graph graph = GraphOf(trial % 3 == 0 ? Faint(network) : network);
    Bench bench(graph, {});
    const PlanSpec spec = {.max_seeds = 7, .seed = random()};
    Certificate certificate(bench.shards, spec);
    Must(certificate.Open(ShuffledSeeds(random, kNodes), trial % 4 == 0 ? 1 + trial % 3 : 0));
    Must(certificate.Gather(1500, 7, trial % 5 == 0 ? 200 : 0));
    if (trial % 7 == 0) certificate.Narrow(300);
    Multipliers multipliers = WholeMultipliers(certificate.evidence());
    for (std::vector<uint8_t>& shard : multipliers) {
      for (uint8_t& multiplier : shard) multiplier = trial % 2 == 0 ? random() : 60 * (trial % 5);
    }
    const size_t bottom = 1 + trial % 6;
    certificate.Judge(bottom, 7, multipliers, 0.05 * (1 + trial % 8));
    for (size_t total = bottom; total <= 7; ++total) {
      const double ratio = certificate.ratio(total);
      if (ratio == 0) continue;
      const unsigned chosen = MaskOf(std::span(certificate.ladder()).first(total));
      double best = -HUGE_VAL;
      for (int halvings = 0; halvings < 7; ++halvings) {
        best = std::max(
            best, WorstOutcome(certificate.samples(), chosen, std::ldexp(0.8, -halvings), ratio));
      }
      ASSERT_GE(best, certificate.LogOdds(total) - 1e-9)
          << "trial " << trial << ", total " << total;
      ++stated;
    }
  }
  EXPECT_GT(stated, 2000);
}

TEST(Certificate, DividesNoMoreThanItsFailureProbabilityAmongItsBets) {
  constexpr int kStakes = 7;  // at the default quality
  const Graph graph = GraphOf(SkewedNetwork(1, 50, 100), {});
  Bench bench(graph, {});
  const PlanSpec spec = {.min_seeds = 3, .max_seeds = 40};
  Certificate certificate(bench.shards, spec);
  std::mt19937 random(1);
  double spent = 0;
  for (int ladder = 0; ladder < 200; ++ladder) {
    Must(certificate.Open(ShuffledSeeds(random, 50), 0));
    for (size_t total = 3; total <= 40; ++total)
      spent += kStakes * std::exp(-certificate.LogOdds(total));
  }
  EXPECT_LE(spent, FailureProbability(50));
  EXPECT_GT(spent, 0.99 * FailureProbability(50));
}

TEST(Certificate, RefusesALadderThatDoesNotFitItsSpec) {
  const Graph graph = GraphOf(SkewedNetwork(1, 50, 200), {});
  Bench bench(graph, {});
  const PlanSpec plain = {.max_seeds = 3};
  EXPECT_TRUE(absl::IsInternal(Certificate(bench.shards, plain).Open({0, 1}, 0)));
  std::vector<int64_t> costs(graph.node_count(), 10);
  costs[0] = 30;
  const PlanSpec priced = {.pricing = {costs, 25, 65}};
  Certificate certificate(bench.shards, priced);
  EXPECT_TRUE(absl::IsInternal(certificate.Open({0, 1}, 0)));
  Must(certificate.Open({1, 2, 3, 4, 0}, 0));
  EXPECT_EQ(certificate.top(), 4U) << "no sum buys the last seed";
  Must(certificate.Open({1, 2, 0}, 0));
  EXPECT_EQ(certificate.bottom(), 2U);
  EXPECT_EQ(certificate.top(), 3U);
  EXPECT_EQ(certificate.spending_limit(2),
            40);  // 49 buys two seeds, and no prices add up to over 40 of it
  EXPECT_EQ(certificate.spending_limit(3), 60);
}

TEST(Certificate, KeepsRatiosOnlyAsFarAsANewLadderAgrees) {
  const Graph graph = GraphOf(SkewedNetwork(1, 50, 200), {});
  Bench bench(graph, {});
  const PlanSpec spec = {.max_seeds = 3};
  Certificate certificate(bench.shards, spec);
  Must(certificate.Open({0, 1, 2}, 0));
  Must(certificate.Gather(5000, 3, 0));
  certificate.Judge(1, 3, WholeMultipliers(certificate.evidence()), 0.1);
  ASSERT_GT(certificate.ratio(2), 0);
  Must(certificate.Open({0, 49, 2}, 0));
  EXPECT_GT(certificate.ratio(1), 0);
  EXPECT_EQ(certificate.ratio(2), 0);
  EXPECT_EQ(certificate.ratio(3), 0);
}

// The bound for 12 seeds on four communities in which each user follows half of the others.
double DenseCeiling(int rounds, int threads) {
  constexpr int kMembers = 100;
  constexpr size_t kTotal = 12;
  constexpr uint64_t kSamples = 20'000;
  std::mt19937 random(9);
  reference::Network network = {std::vector(4 * kMembers, 1.0), {}};
  for (int from = 0; from < network.size(); ++from) {
    for (int member = 0; member < kMembers; ++member) {
      const int to = from - from % kMembers + member;
      if (to != from && random() % 2 == 0) network.arcs.push_back({from, to, 0.02});
    }
  }
  const Graph graph = GraphOf(network);
  const tbb::global_control enough(tbb::global_control::max_allowed_parallelism, 8);
  return tbb::task_arena(threads).execute([&] {
    Bench bench(graph, {});
    SampleStore pool(bench.shards, 1, SampleStore::Use::kChoosing);
    Must(pool.GrowTo(kSamples));
    const Ladder ladder = Must(ChooseLadder(pool, kTotal));
    const PlanSpec spec = {.max_seeds = kTotal};
    Certificate certificate(bench.shards, spec);
    Must(certificate.Open(ladder.seeds, 0));
    Must(certificate.Gather(kSamples, kTotal, 0));
    const double gain = ladder.covered[kTotal] - ladder.covered[kTotal - 1];
    Tuner tuner(certificate.evidence(), {kTotal, gain, gain, {1, 1, 1}});
    Must(tuner.Tune(
        {.total = kTotal, .enough = 0, .negligible = 0, .rounds = rounds, .thorough = true}));
    return certificate.Judge(kTotal, kTotal, tuner.multipliers(), 0.1)[0];
  });
}

TEST(Tuner, NeedsFewRoundsOnDenseCommunities) {
  const double best = DenseCeiling(100, 1);
  EXPECT_GT(DenseCeiling(0, 1), 1.1 * best);
  EXPECT_LT(DenseCeiling(8, 1), 1.01 * best);
}

TEST(Tuner, DealsRowsToTheSameBatchesOnAnyNumberOfThreads) {
  EXPECT_EQ(DenseCeiling(4, 1), DenseCeiling(4, 3));
}

TEST(Tuner, BringsTheCeilingCloseToTheBestCoverageAndNeverBelow) {
  constexpr int kNodes = 9;
  std::mt19937 random(5);
  double bounds = 0;
  double optima = 0;
  for (int trial = 0; trial < 400; ++trial) {
    const Graph graph = GraphOf(TinyNetwork(random, kNodes, 14, Spread::kCascade));
    Bench bench(graph, {});
    SampleStore pool(bench.shards, trial, SampleStore::Use::kChoosing);
    Must(pool.GrowTo(200));
    const Ladder ladder = Must(ChooseLadder(pool, 5));
    const PlanSpec spec = {.max_seeds = 5, .seed = random()};
    const size_t stops = trial % 4 == 0 ? 1 : 0;
    Certificate certificate(bench.shards, spec);
    Must(certificate.Open(ladder.seeds, stops));
    Must(certificate.Gather(200, 5, 0));
    const size_t anchor = 1 + trial % 5;
    const double gain = ladder.covered[anchor] - ladder.covered[anchor - 1];
    Tuner tuner(certificate.evidence(), {anchor, gain, gain, {1, 1, 1}});
    Must(tuner.Tune(
        {.total = static_cast<double>(anchor), .enough = 0, .negligible = 0, .rounds = 20}));
    const std::vector<double> ceilings = certificate.Judge(1, 5, tuner.multipliers(), 0.1);
    const std::vector<unsigned> masks = MasksOf(certificate.samples());
    std::vector<double> covered;
    for (unsigned seeds = 0; seeds < 1U << kNodes; ++seeds) {
      const auto hits =
          std::ranges::count_if(masks, [&](unsigned mask) { return (mask & seeds) != 0; });
      covered.push_back(static_cast<double>(hits) + OwnOf(certificate.samples(), seeds));
    }
    const std::vector<double> best = BestBySize(covered);
    for (int total = 1; total <= 5; ++total)
      ASSERT_GE(ceilings[total - 1], best[total] - 1e-9) << trial;
    bounds += stops > 0 ? 0 : ceilings[anchor - 1];
    optima += stops > 0 ? 0 : best[anchor];
  }
  EXPECT_LT(bounds / optima, 1.02);
}

// The share of plans with any ratio above the true one. The users are nearly alike, so that a
// ladder is seldom the very best, and a bound has something to get wrong.
double ShareOfWrongPlans(double failure_probability, int plans, Cutoff cutoff = {}) {
  constexpr int kNodes = 10;
  std::mt19937 random(7);
  std::uniform_real_distribution<double> jitter(0.998, 1.002);
  int wrong = 0;
  for (int trial = 0; trial < plans; ++trial) {
    reference::Network network;
    for (int node = 0; node < kNodes; ++node) network.weights.push_back(jitter(random));
    for (int node = 0; node < kNodes / 2; ++node) {
      network.arcs.push_back(
          {node, node + kNodes / 2, (trial % 2 == 0 ? 0.9 : 0.3) * jitter(random)});
    }
    const PlanSpec spec = {.max_seeds = 4,
                           .quality = 0.6,
                           .precision = 0.5,
                           .seed = random(),
                           .cutoff = cutoff,
                           .failure_probability = failure_probability};
    const PlanContent plan = Must(PlanOn(GraphOf(network), spec)).content;
    const std::vector<double> totals = reference::ExactTotals(network, spec.model);
    const std::vector<double> best = BestBySize(totals);
    unsigned chosen = 0;
    bool too_high = false;
    for (int total = 1; total <= spec.max_seeds; ++total) {
      chosen |= 1U << std::stoi(plan.seeds[total - 1]);
      too_high = too_high || plan.RatioAt(total) > totals[chosen] / best[total] + 1e-12;
    }
    wrong += static_cast<int>(too_high);
  }
  return static_cast<double>(wrong) / plans;
}

TEST(Certificate, IsWrongNoMoreOftenThanItsFailureProbability) {
  EXPECT_LE(ShareOfWrongPlans(0.2, 2000), 0.2);
}

TEST(Certificate, IsWrongNoMoreOftenInAFallback) {
  EXPECT_LE(ShareOfWrongPlans(0.2, 300, {.verdicts = kFallbackCutoff + 3}), 0.2);
  EXPECT_LE(ShareOfWrongPlans(0.2, 300, {.verdicts = 2 * kFallbackCutoff + 2}), 0.2);
}

// With odds this short a bet need not win anything, so the bound is broken.
TEST(Certificate, IsWrongFarMoreOftenWithoutItsOdds) {
  EXPECT_GT(ShareOfWrongPlans(1e4, 200), 0.3);
}

// A ladder that is far from the best is judged again and again as its sample grows.
TEST(Certificate, IsWrongNoMoreOftenWhenItsSampleGrowsAtWill) {
  constexpr int kNodes = 6;
  const auto share_wrong = [&](double failure_probability, int trials) {
    std::mt19937 random(9);
    int wrong = 0;
    for (int trial = 0; trial < trials; ++trial) {
      const reference::Network network = TinyNetwork(random, kNodes, 7, Spread::kCascade);
      const Graph graph = GraphOf(trial % 2 == 0 ? network : Faint(network));
      const std::vector<double> totals = reference::ExactTotals(NetworkOf(graph), {});
      const std::vector<double> best = BestBySize(totals);
      Bench bench(graph, {});
      const PlanSpec spec = {
          .max_seeds = 2, .seed = random(), .failure_probability = failure_probability};
      Certificate certificate(bench.shards, spec);
      Must(certificate.Open(ShuffledSeeds(random, kNodes), 0));
      for (uint64_t size = 32; size <= 2048; size *= 2) {
        Must(certificate.Gather(size, 2, 0));
        certificate.Judge(1, 2, WholeMultipliers(certificate.evidence()), 0.2);
      }
      const auto too_high = [&](size_t total) {
        return certificate.ratio(total) >
               totals[MaskOf(std::span(certificate.ladder()).first(total))] / best[total] + 1e-12;
      };
      wrong += static_cast<int>(too_high(1) || too_high(2));
    }
    return static_cast<double>(wrong) / trials;
  };
  EXPECT_LE(share_wrong(0.2, 2000), 0.2);
  EXPECT_GT(share_wrong(60, 300), 0.3) << "the test could not see a broken bound";
}

TEST(Certificate, IsNeverAboveTheRatioFoundByBruteForce) {
  constexpr int kNodes = 6;
  std::mt19937 random(11);
  int imperfect = 0;
  for (int trial = 0; trial < 2400; ++trial) {
    PlanSpec spec{
        .min_seeds = 1 + trial % 2, .max_seeds = 2 + trial % 3, .quality = 0.85, .precision = 0.5};
    spec.seed = trial;
    spec.model.spread = trial % 5 == 0 ? Spread::kThreshold : Spread::kCascade;
    if (trial % 7 == 0) spec.model.max_hops = 1;
    reference::Network network = TinyNetwork(random, kNodes, 8, spec.model.spread);
    if (trial >= 2000) network = Faint(network);
    const PlanContent plan = Must(PlanOn(GraphOf(network), spec)).content;
    const std::vector<double> totals = reference::ExactTotals(network, spec.model);
    const std::vector<double> best = BestBySize(totals);
    unsigned chosen = 0;
    for (int total = 1; total <= spec.max_seeds; ++total) {
      chosen |= 1U << std::stoi(plan.seeds[total - 1]);
      ASSERT_EQ(std::popcount(chosen), total);
      const double ratio = totals[chosen] / best[total];
      ASSERT_LE(plan.RatioAt(total), ratio + 1e-12) << trial;
      ASSERT_TRUE(total < spec.min_seeds ||
                  plan.RatioAt(total) >= std::min(spec.quality, ratio - 0.12))
          << trial;
      imperfect += static_cast<int>(ratio < 0.98);
    }
  }
  EXPECT_GT(imperfect, 20) << "too few instances could have caught a bound that is too high";
}

// Greedy takes the middle and one side, where the two sides would reach everything.
TEST(Certificate, StopsAtTheInstancesOwnGapAndStatesIt) {
  const reference::Network trap = {
      {0, 0, 0, 1.2, 1.2, 1, 1},
      {{0, 3, 1}, {0, 4, 1}, {1, 3, 1}, {1, 5, 1}, {2, 4, 1}, {2, 6, 1}}};
  const BuiltPlan built = Must(PlanOn(GraphOf(trap), {.max_seeds = 2}));
  EXPECT_EQ(built.ending, Ending::kGap);
  const PlanContent& plan = built.content;
  const double gap = (2 * 1.2 + 1) / (2 * 1.2 + 2);
  EXPECT_GE(plan.RatioAt(1), 0.9);
  EXPECT_LE(plan.RatioAt(2), gap);
  EXPECT_GE(plan.RatioAt(2), gap * 0.985);
}

}  // namespace
}  // namespace trueseed
