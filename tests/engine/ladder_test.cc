#include <algorithm>
#include <bit>
#include <cmath>

#include "server/planning/chernoff.h"
#include "server/planning/dual_bound.h"
#include "tests/engine/fixtures.h"
#include "tests/reference/enumeration.h"

namespace trueseed {
namespace {

using Samples = std::vector<std::vector<SeedId>>;

// Recounts every gain for every pick.
Ladder SlowGreedy(Samples samples, size_t universe, const std::vector<SeedId>& forced,
                  size_t count) {
  Ladder ladder{{}, {0}, {}};
  while (ladder.seeds.size() < count) {
    std::vector<int> gains(universe);
    for (const auto& sample : samples) {
      for (const SeedId seed : sample) ++gains[seed];
    }
    for (const SeedId seed : ladder.seeds) gains[seed] = -1;
    const SeedId pick = ladder.seeds.size() < forced.size()
                            ? forced[ladder.seeds.size()]
                            : std::ranges::max_element(gains) - gains.begin();
    ladder.seeds.push_back(pick);
    ladder.covered.push_back(ladder.covered.back() + gains[pick]);
    std::erase_if(samples,
                  [&](const auto& sample) { return std::ranges::count(sample, pick) != 0; });
  }
  return ladder;
}

TEST(Greedy, MatchesTheSlowGreedy) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    // Few samples end in ties and zero gains; many nodes need several stages.
    const int samples = seed % 3 == 0 ? 40 : 3000;
    const Graph graph = GraphOf(SkewedNetwork(seed, 4000, 20'000), {});
    Bench bench(graph, seed % 4 == 1 ? Model{.acceptance = 0.5, .max_impressions = 2} : Model{});
    const std::vector<SeedId> sentinels(seed % 2, 5);
    SampleStore store(bench.shards, seed, sentinels);
    Must(store.GrowTo(samples / 2));
    Must(store.GrowTo(samples));
    const Ladder ladder = Must(ChooseLadder(store, 120));
    const Ladder slow = SlowGreedy(DrawSingly(bench.sampler, seed, samples),
                                   bench.sampler.seed_universe(), sentinels, 120);
    EXPECT_EQ(ladder.seeds, slow.seeds) << seed;
    EXPECT_EQ(ladder.covered, slow.covered) << seed;
  }
}

TEST(DualBound, NeverFallsBelowTheBestCoverageAndComesClose) {
  constexpr int kNodes = 9;
  std::mt19937 random(5);
  double bounds = 0;
  double optima = 0;
  for (int trial = 0; trial < 400; ++trial) {
    const Graph graph = GraphOf(TinyNetwork(random, kNodes, 14, Spread::kCascade));
    Bench bench(graph, {});
    const bool with_sentinel = trial % 4 == 0;
    SampleStore store(bench.shards, trial, std::vector<SeedId>(with_sentinel ? 1 : 0, 2));
    Must(store.GrowTo(200));
    Ladder ladder = Must(ChooseLadder(store, 5));
    const size_t anchor = 1 + trial % 5;
    Must(DualBound(store, ladder).Tighten(anchor, DualBound::Effort::kFine));
    std::vector<unsigned> masks;
    for (const auto& sample : DrawSingly(bench.sampler, trial, 200)) {
      unsigned& mask = masks.emplace_back();
      for (const SeedId seed : sample) mask |= 1U << seed;
    }
    std::vector<uint64_t> best(kNodes + 1);
    for (unsigned seeds = 0; seeds < 1U << kNodes; ++seeds) {
      const uint64_t covered =
          std::ranges::count_if(masks, [&](unsigned mask) { return (mask & seeds) != 0; });
      best[std::popcount(seeds)] = std::max(best[std::popcount(seeds)], covered);
    }
    for (int total = 1; total <= 5; ++total) ASSERT_GE(ladder.ceiling[total], best[total]) << trial;
    bounds += with_sentinel ? 0 : static_cast<double>(ladder.ceiling[anchor]);
    optima += with_sentinel ? 0 : static_cast<double>(best[anchor]);
  }
  EXPECT_LT(bounds / optima, 1.02);
}

// Any t seeds are a witness: no sound ceiling is below what they cover. Here they are the greedy's,
// and the graph is large enough for the bound to work on an excerpt.
TEST(DualBound, StaysAboveTheLadderWhenItWorksOnAnExcerpt) {
  const Graph graph = GraphOf(SkewedNetwork(8, 6000, 40'000), {});
  Bench bench(graph, {});
  SampleStore store(bench.shards, 1, {});
  Must(store.GrowTo(20'000));
  Ladder ladder = Must(ChooseLadder(store, 3000));
  ASSERT_GE(ladder.covered[8] - ladder.covered[7], 2 * ladder.best_singles.back().score);
  const uint64_t before = ladder.ceiling[8];
  Must(DualBound(store, ladder).Tighten(8, DualBound::Effort::kFine));
  EXPECT_LT(ladder.ceiling[8], before);
  EXPECT_LT(static_cast<double>(ladder.ceiling[8]), 1.02 * static_cast<double>(ladder.covered[8]));
  for (size_t total = 1; total <= 3000; ++total)
    ASSERT_GE(ladder.ceiling[total], ladder.covered[total]);
}

double BinomialMass(int trials, double p, int from, int to) {
  double mass = 0;
  for (int hits = from; hits <= to; ++hits) {
    mass +=
        std::exp(std::lgamma(trials + 1) - std::lgamma(hits + 1) - std::lgamma(trials - hits + 1) +
                 hits * std::log(p) + (trials - hits) * std::log1p(-p));
  }
  return mass;
}

TEST(Chernoff, LeavesATailWithinItsOddsAndNotFarWithin) {
  constexpr int kTrials = 2000;
  const double allowed = std::exp(-9);
  for (const int hits : {20, 300, 1000, 1900}) {
    for (const double tail : {BinomialMass(kTrials, ChernoffLower(hits, kTrials, 9), hits, kTrials),
                              BinomialMass(kTrials, ChernoffUpper(hits, kTrials, 9), 0, hits)}) {
      EXPECT_LE(tail, allowed) << hits;
      EXPECT_GE(tail, allowed / 1.5) << hits;
    }
  }
  EXPECT_EQ(ChernoffLower(0, kTrials, 9), 0);
  EXPECT_EQ(ChernoffUpper(kTrials, kTrials, 9), 1);
  EXPECT_GE(ChernoffUpper(0, kTrials, 9), 1 - std::exp(-9.0 / kTrials));
}

TEST(Chernoff, HoldsForEveryNumberOfHits) {
  for (const int trials : {1, 2, 7, 60, 400}) {
    for (const double log_odds : {0.5, 3.0, 17.0}) {
      const double allowed = std::exp(-log_odds) * (1 + 1e-9);
      for (int hits = 0; hits <= trials; ++hits) {
        SCOPED_TRACE(testing::Message() << hits << " of " << trials << " at " << log_odds);
        const double lower = ChernoffLower(hits, trials, log_odds);
        const double upper = ChernoffUpper(hits, trials, log_odds);
        ASSERT_TRUE(lower == 0 || BinomialMass(trials, lower, hits, trials) <= allowed);
        ASSERT_TRUE(upper == 1 || BinomialMass(trials, upper, 0, hits) <= allowed);
      }
    }
  }
}

TEST(Certificate, IsNeverAboveTheRatioFoundByBruteForce) {
  constexpr int kNodes = 6;
  std::mt19937 random(11);
  int imperfect = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    PlanSpec spec{
        .min_seeds = 1 + trial % 2, .max_seeds = 2 + trial % 3, .quality = 0.85, .precision = 0.5};
    spec.seed = trial;
    spec.model.spread = trial % 5 == 0 ? Spread::kThreshold : Spread::kCascade;
    if (trial % 7 == 0) spec.model.max_hops = 1;
    const reference::Network network = TinyNetwork(random, kNodes, 8, spec.model.spread);
    const PlanContent plan = Must(PlanOn(GraphOf(network), spec)).content;
    const std::vector<double> totals = reference::ExactTotals(network, spec.model);
    std::vector<double> best(kNodes + 1);
    for (unsigned seeds = 0; seeds < totals.size(); ++seeds) {
      best[std::popcount(seeds)] = std::max(best[std::popcount(seeds)], totals[seeds]);
    }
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
  const PlanContent plan = Must(PlanOn(GraphOf(trap), {.max_seeds = 2})).content;
  const double gap = (2 * 1.2 + 1) / (2 * 1.2 + 2);
  EXPECT_GE(plan.RatioAt(1), 0.9);
  EXPECT_LE(plan.RatioAt(2), gap);
  EXPECT_GE(plan.RatioAt(2), gap * 0.985);
}

}  // namespace
}  // namespace trueseed
