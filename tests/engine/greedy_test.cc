#include "server/planning/greedy.h"

#include <algorithm>

#include "tests/engine/fixtures.h"

namespace trueseed {
namespace {

// Recounts every gain for every pick.
Ladder SlowGreedy(const Sampler& sampler, std::vector<std::vector<SeedId>> samples,
                  const std::vector<SeedId>& forced, size_t count) {
  const auto drawn = static_cast<double>(samples.size());
  Ladder ladder{{}, {0}};
  while (ladder.seeds.size() < count) {
    std::vector<double> gains(sampler.seed_universe());
    for (const auto& sample : samples) {
      for (const SeedId seed : sample) ++gains[seed];
    }
    for (SeedId seed = 0; seed < gains.size(); ++seed)
      gains[seed] += drawn * sampler.OwnShare(seed);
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

// The greedy's ladder and the slow one's, on samples of which half were drawn before any stop.
std::pair<Ladder, Ladder> BothLadders(Bench& bench, unsigned seed, int samples) {
  const std::vector<SeedId> stops(seed % 2, 6);
  SampleStore store(bench.shards, seed, SampleStore::Use::kJudging);
  Must(store.GrowTo(samples / 2));
  store.StopAt(stops);
  Must(store.GrowTo(samples));
  return {
      Must(ChooseLadder(store, 120)),
      SlowGreedy(bench.sampler, DrawSingly(bench.sampler, seed, samples, {.lowest_copies = true}),
                 stops, 120)};
}

TEST(Greedy, MatchesTheSlowGreedy) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    // Few samples end in ties and zero gains; many nodes need several stages.
    const Graph graph = GraphOf(SkewedNetwork(seed, 4000, 20'000), {});
    Bench bench(graph, seed % 4 == 1 ? Model{.acceptance = 0.5, .max_impressions = 2} : Model{});
    const auto [ladder, slow] = BothLadders(bench, seed, seed % 3 == 0 ? 40 : 3000);
    EXPECT_EQ(ladder.seeds, slow.seeds) << seed;
    EXPECT_EQ(ladder.covered, slow.covered) << seed;
  }
}

// Weights differ, so that no two gains are so near that rounding decides.
TEST(Greedy, CountsOwnSharesAsTheSlowGreedyDoes) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    reference::Network network = SkewedNetwork(seed, 4000, 20'000);
    for (size_t node = 0; node < network.weights.size(); ++node)
      network.weights[node] += 1e-4 * static_cast<double>(node);
    const Graph graph = GraphOf(network, {ProbabilityRule::kConstant, 0.02});
    Bench bench(graph, {});
    ASSERT_TRUE(bench.tables.skips_bare_roots());
    const auto [ladder, slow] = BothLadders(bench, seed, 3000);
    EXPECT_EQ(ladder.seeds, slow.seeds) << seed;
    EXPECT_NEAR(ladder.covered.back(), slow.covered.back(), 1e-6) << seed;
  }
}

}  // namespace
}  // namespace trueseed
